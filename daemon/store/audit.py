"""The audit trail: append-only, and each entry holds the hash of the one before."""

from __future__ import annotations

import hashlib
import json
from typing import Any

from sqlite_utils import Database

from chromd.daemon.actor import current_act
from chromd.daemon.clock import utc_label


def record(
    db: Database,
    action: str,
    subject: str,
    *,
    old: Any = None,
    new: Any = None,
    run_id: str | None = None,
) -> None:
    """Append an entry, as part of the change that it tells of. ``old`` and ``new`` become JSON."""
    act = current_act()
    head = db.execute("SELECT hash FROM audit ORDER BY id DESC LIMIT 1").fetchone()
    values = [None if value is None else json.dumps(value, sort_keys=True) for value in (old, new)]
    who = [act.caller.user, act.caller.door, act.caller.origin]
    row = [utc_label(), *who, action, subject, run_id, *values, act.reason, head[0] if head else ""]
    db.execute(
        "INSERT INTO audit (time, actor, door, origin, action, subject, run_id, old, new, reason,"
        " previous, hash) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        [*row, hashlib.sha256(json.dumps(row).encode()).hexdigest()],
    )
