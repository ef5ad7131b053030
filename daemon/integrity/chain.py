"""Checking the audit trail's chain of hashes, by itself and against a head kept elsewhere."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from sqlite_utils import Database

from chromd.daemon.integrity.findings import Finding
from chromd.daemon.store import audit
from chromd.engine.errors import InputError

REWRITTEN = "the trail was rewritten or cut short since, or this is another store"


@dataclass(frozen=True)
class KeptHead:
    """A head as someone noted it, with or without its number."""

    number: int | None
    hash: str

    @classmethod
    def parse(cls, text: str) -> KeptHead:
        """Read ``HASH`` or ``NUMBER:HASH``."""
        match = re.fullmatch(r"(?:([0-9]{1,18}):)?([0-9a-f]{64})", text.strip().lower())
        if match is None:
            raise InputError(f"{text[:100]!r} is no head; give 64 hex digits, or NUMBER:HASH")
        return cls(int(match[1]) if match[1] else None, match[2])


def check(db: Database) -> Iterator[Finding]:
    """Every entry that is changed or missing."""
    number, previous, was_sound = 0, "", True
    for entry in audit.entries(db):
        is_sound = entry.hash == entry.true_hash
        if entry.id > number + 1:
            yield _missing(number + 1, entry.id - 1)
        elif is_sound and was_sound and entry.previous != previous:
            detail = f"its hash is not the one that entry {entry.id} holds of it"
            yield Finding("changed", f"audit entry {number}", detail)
        if not is_sound:
            detail = f"its fields do not give its hash ({entry.action} {entry.subject})"
            yield Finding("changed", f"audit entry {entry.id}", detail)
        number, previous, was_sound = entry.id, entry.hash, is_sound
    if (highest := audit.highest_number(db)) > number:
        yield _missing(number + 1, highest)


def check_head(db: Database, kept: KeptHead) -> Iterator[Finding]:
    """A sound chain that holds this hash is, up to there, what it was when the hash was kept."""
    if kept.number is None:
        rows = db.execute("SELECT hash FROM audit WHERE hash = ?", [kept.hash]).fetchall()
        subject = f"the audit entry with hash {kept.hash}"
    else:
        rows = db.execute("SELECT hash FROM audit WHERE id = ?", [kept.number]).fetchall()
        subject = f"audit entry {kept.number}, the kept head"
    if rows != [(kept.hash,)]:
        yield Finding("changed" if rows else "removed", subject, REWRITTEN)


def _missing(first: int, last: int) -> Finding:
    subject = f"audit entry {first}" if first == last else f"audit entries {first} to {last}"
    return Finding("removed", subject)
