"""Refused attempts in the audit trail, bounded so that a flood of them cannot fill the disk."""

from __future__ import annotations

from sqlite_utils import Database

from chromd.daemon.clock import utc_label
from chromd.daemon.store import audit

MOST_IN_AN_HOUR = 100


def record(db: Database, action: str, subject: str, cause: str) -> None:
    """Past the limit for its action, an attempt is recorded only when the count has doubled."""
    (count,) = db.execute(
        "INSERT INTO refusals (action, hour, count) VALUES (?, ?, 1) ON CONFLICT (action)"
        " DO UPDATE SET hour = excluded.hour, count = CASE WHEN refusals.hour = excluded.hour"
        " THEN refusals.count + 1 ELSE 1 END RETURNING count",
        [action, utc_label()[:13]],
    ).fetchall()[0]
    if count <= MOST_IN_AN_HOUR:
        audit.record(db, action, subject, new={"cause": cause})
    elif count == MOST_IN_AN_HOUR + 1 or count.bit_count() == 1:
        audit.record(db, action, subject, new={"cause": cause, "attempts_this_hour": count})
