"""The audit trail: append-only, and each entry holds the hash of the one before."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

from sqlite_utils import Database

from chromd.daemon.actor import current_act
from chromd.daemon.clock import utc_label

# The action that vouches for a logbook entry.
LOGGED = "logged"


@dataclass(frozen=True)
class Entry:
    """One row of the trail. ``id`` counts from 1, and ``old`` and ``new`` are JSON."""

    id: int
    time: str
    actor: str
    door: str
    origin: str | None
    action: str
    subject: str
    run_id: str | None
    old: str | None
    new: str | None
    reason: str | None
    previous: str
    hash: str = ""

    @property
    def true_hash(self) -> str:
        """What ``hash`` has to be: the digest of all the other fields, in their order."""
        return digest_of(list(vars(self).values())[:-1])


@dataclass(frozen=True)
class Head:
    """The newest entry, whose hash vouches for all before it."""

    number: int
    hash: str

    def __str__(self) -> str:
        return f"{self.number}:{self.hash}"


COLUMNS = [field.name for field in fields(Entry)]
_INSERT = f"INSERT INTO audit ({', '.join(COLUMNS)}) VALUES ({', '.join('?' * len(COLUMNS))})"


def canonical(value: Any) -> str:
    """JSON in ASCII with sorted keys and no spaces, so that equal values give equal text."""
    return json.dumps(value, sort_keys=True, separators=(",", ":"), default=repr)


def digest_of(value: Any) -> str:
    """SHA-256 of a value's canonical JSON."""
    return hashlib.sha256(canonical(value).encode()).hexdigest()


def record(
    db: Database,
    action: str,
    subject: str,
    *,
    old: Any = None,
    new: Any = None,
    run_id: str | None = None,
    reason: str | None = None,
) -> None:
    """Append an entry, as part of the change that it tells of. ``old`` and ``new`` become JSON.

    ``reason`` stands in where the caller gave none.
    """
    act, last = current_act(), head(db)
    who, why = act.caller, act.reason or reason
    entry = Entry(
        # Counting on from the highest ever used keeps the hole where entries were cut off.
        id=max(last.number if last else 0, highest_number(db)) + 1,
        time=utc_label(),
        actor=storable(who.user),
        door=who.door,
        origin=who.origin and storable(who.origin),
        action=action,
        subject=storable(subject),
        run_id=run_id,
        old=None if old is None else canonical(old),
        new=None if new is None else canonical(new),
        reason=why and storable(why),
        previous=last.hash if last else "",
    )
    db.execute(_INSERT, list(vars(replace(entry, hash=entry.true_hash)).values()))


def head(db: Database) -> Head | None:
    """None while the trail is empty."""
    row = db.execute("SELECT id, hash FROM audit ORDER BY id DESC LIMIT 1").fetchone()
    return Head(*row) if row else None


def highest_number(db: Database) -> int:
    """The highest number that SQLite has seen an entry get."""
    if not isinstance(db, Database):
        # PostgreSQL counts the numbers of changes that were rolled back too, which tells nothing.
        return 0
    row = db.execute("SELECT seq FROM sqlite_sequence WHERE name = 'audit'").fetchone()
    return row[0] if row and isinstance(row[0], int) else 0


def entries(db: Database, where: str = "true", *values: Any, last: int = -1) -> Iterator[Entry]:
    """The entries that meet a condition, or the last so many of them, oldest first."""
    query = f"SELECT {', '.join(COLUMNS)} FROM audit WHERE {where}"
    if last >= 0:
        query = f"SELECT * FROM ({query} ORDER BY id DESC LIMIT {last:d}) AS newest"
    return (Entry(*row) for row in db.execute(f"{query} ORDER BY id", values))


def restored_entries(db: Database, where: str, *values: Any) -> list[Entry]:
    """The same of the entries that came with runs from other stores."""
    query = f"SELECT {', '.join(COLUMNS)} FROM restored_audit WHERE {where} ORDER BY place"
    return [Entry(*row) for row in db.execute(query, values)]


def last_value(db: Database, action: str, subject: str) -> dict[str, Any] | None:
    """The ``new`` of the latest such entry."""
    for entry in list(entries(db, "action = ? AND subject = ?", action, subject, last=1)):
        if isinstance(value := parsed(entry.new), dict):
            return value
    return None


def parsed(text: str | None) -> Any:
    """A stored value, or None where it is no JSON, as after tampering."""
    try:
        return json.loads(text or "")
    except (ValueError, TypeError, RecursionError):
        return None


def storable(text: str) -> str:
    """A name typed at a failed login need not be Unicode."""
    return text.encode(errors="backslashreplace").decode()


def fingerprint(hashed: str) -> str:
    """Tells that a secret's hash was swapped. Without that hash's salt, it helps no guesser."""
    return hashlib.sha256(hashed.encode()).hexdigest()[:32]
