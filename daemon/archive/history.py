"""Holding a copy of a run against the audit entries that came with it."""

from __future__ import annotations

from sqlite_utils import Database

from chromd.daemon.archive import export
from chromd.daemon.integrity.findings import Finding, compare
from chromd.daemon.store import audit, contents
from chromd.daemon.store.contents import Row


def unvouched(db: Database, run_id: str) -> list[Finding]:
    """The rows that no entry tells of as they are. The seal covers none that came after it."""
    entries, found = export.history(db, run_id), []
    for kind in (contents.RESULT, contents.SIGNATURE, contents.LOGBOOK, contents.SEAL):
        if not (rows := contents.of_run(db, kind, run_id)):
            continue
        values = (audit.parsed(entry.new) for entry in entries if entry.action in kind.actions)
        told = {_fields(value, rows[0]) for value in values if isinstance(value, dict)}
        found += [
            Finding("changed", kind.label.format(**row), "the audit trail tells otherwise", run_id)
            for row in rows
            if _fields(row, row) not in told
        ]
    return found


def check_foreign(db: Database, run_id: str) -> list[Finding]:
    """How the entries that came with a stored run differ from what its restoration recorded."""
    now = foreign(db, run_id)
    was = (audit.last_value(db, "run_restored", run_id) or {}).get("history")
    if was is None and not now["entries"]:
        return []
    return compare("its history from other stores", was, now, run_id)


def foreign(db: Database, run_id: str) -> Row:
    """What this store's trail records of the entries that came from others."""
    query = f"SELECT {', '.join(audit.COLUMNS)} FROM restored_audit WHERE run_id = ? ORDER BY place"
    rows = db.execute(query, [run_id]).fetchall()
    return {"entries": len(rows), "content_sha256": audit.digest_of(rows)}


def _fields(value: Row, like: Row) -> str:
    return audit.canonical([int(v) if isinstance(v, bool) else v for v in map(value.get, like)])
