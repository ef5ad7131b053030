"""Result revisions. They are only ever added to."""

from __future__ import annotations

import json
from typing import Any

from sqlite_utils import Database

from chromd.daemon.clock import utc_label


def add(db: Database, run_id: str, method_id: int, document: dict[str, Any]) -> str:
    """Store a result as the run's next revision, and return it as stored."""
    (revision,) = db.execute(
        "SELECT coalesce(max(revision), 0) + 1 FROM results WHERE run_id = ?", [run_id]
    ).fetchone()
    text = json.dumps({**document, "revision": revision}, allow_nan=False)
    db.execute(
        "INSERT INTO results (run_id, revision, method_id, created, document)"
        " VALUES (?, ?, ?, ?, ?)",
        [run_id, revision, method_id, utc_label(), text],
    )
    return text


def newest(db: Database, run_id: str) -> str | None:
    """The JSON of the run's latest result."""
    row = db.execute(
        "SELECT document FROM results WHERE run_id = ? ORDER BY revision DESC LIMIT 1", [run_id]
    ).fetchone()
    return str(row[0]) if row else None
