"""Electronic signatures. Each is bound to one revision of one result, by that result's digest."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal

from sqlite_utils import Database

from chromd.daemon.store import audit

Review = Literal["unsigned", "in_review", "approved", "rejected"]


@dataclass(frozen=True)
class Signature:
    """One person's signature. ``completes`` marks the last level that was required then."""

    run_id: str
    revision: int
    result_digest: str
    level: int
    signer: str
    full_name: str
    meaning: str
    rejects: bool
    completes: bool
    comment: str | None
    time: str

    @property
    def statement(self) -> str:
        """What the signer said, as reports print it."""
        meaning = f"REJECTED at {self.meaning}" if self.rejects else self.meaning
        return f"{meaning}: {self.comment}" if self.comment else meaning


_COLUMNS = [field.name for field in fields(Signature)]


def digest_of(document: str) -> str:
    """SHA-256 of a result as it is stored."""
    return hashlib.sha256(document.encode()).hexdigest()


def add(db: Database, signature: Signature) -> None:
    """Store a signature, and record it in the audit trail."""
    row = asdict(signature) | {
        "rejects": int(signature.rejects),
        "completes": int(signature.completes),
    }
    db.execute(
        f"INSERT INTO signatures ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})",
        list(row.values()),
    )
    subject = f"{signature.run_id} revision {signature.revision} level {signature.level}"
    audit.record(db, "signed", subject, new=row, run_id=signature.run_id)


def of_run(db: Database, run_id: str) -> list[Signature]:
    """The signatures of all of a run's revisions, in order."""
    rows = db.execute(
        f"SELECT {', '.join(_COLUMNS)} FROM signatures WHERE run_id = ? ORDER BY revision, level",
        [run_id],
    )
    found: list[Any] = [dict(zip(_COLUMNS, row, strict=True)) for row in rows]
    return [Signature(**r | {key: bool(r[key]) for key in ("rejects", "completes")}) for r in found]


def review_of(signatures: Sequence[Signature], revision: int | None) -> Review:
    """Where a revision stands."""
    own = [signature for signature in signatures if signature.revision == revision]
    if not own:
        return "unsigned"
    return "rejected" if own[-1].rejects else "approved" if own[-1].completes else "in_review"
