"""Which runs have a verified copy outside the store, and whether that copy is current."""

from __future__ import annotations

from sqlite_utils import Database

from chromd.daemon.archive.record import CUSTODY, FINISHED
from chromd.daemon.clock import utc_label
from chromd.daemon.config import Config
from chromd.daemon.integrity import seals
from chromd.daemon.store import audit

FILE = "file"
COLLECTOR = "collector"
_LACKING = {
    FILE: "it is not archived in its current version; use `chromd archive`",
    COLLECTOR: "it is not archived in its current version; no collector has confirmed that yet",
}

_VERSION = f"""SELECT
    (SELECT count(*) FROM results WHERE run_id = :id),
    (SELECT count(*) FROM signatures WHERE run_id = :id),
    (SELECT count(*) FROM logbook WHERE run_id = :id),
    (SELECT count(*) FROM audit WHERE run_id = :id AND action NOT IN {CUSTODY})
        + (SELECT count(*) FROM restored_audit WHERE run_id = :id),
    (SELECT count(*) FROM runs JOIN sequences ON sequences.id = json_extract(sequence, '$.id')
        WHERE runs.id = :id AND sequences.state IN {FINISHED})"""


def version(db: Database, run_id: str) -> str:
    """Counts of all that is only ever added to a sealed run, so that any change shows in it."""
    return ".".join(map(str, db.execute(_VERSION, {"id": run_id}).fetchone()))


def kind_needed(db: Database, run_id: str, config: Config) -> str:
    """The kind of copy that a run needs before it may be deleted. Only our own are spooled."""
    query = "SELECT 1 FROM runs WHERE id = ? AND controller = ?"
    is_spooled = config.spools and db.execute(query, [run_id, config.daemon.id]).fetchone()
    return COLLECTOR if is_spooled else FILE


def obstacle(db: Database, run_id: str, config: Config) -> str | None:
    """Why a run does not count as archived."""
    return None if current(db, run_id, config) else _LACKING[kind_needed(db, run_id, config)]


def current(db: Database, run_id: str, config: Config) -> list[str]:
    """The places of the copies that count, and that hold the run as it is now."""
    rows = db.execute(
        "SELECT kind, place FROM archived WHERE run_id = ? AND version = ? ORDER BY place",
        [run_id, version(db, run_id)],
    )
    needed = kind_needed(db, run_id, config)
    return [place for kind, place in rows.fetchall() if kind == needed]


def note(db: Database, run_id: str, of_version: str, kind: str, place: str) -> None:
    """Record a copy that has been read back and verified. To do so again changes nothing."""
    changed = db.execute(
        "INSERT INTO archived (run_id, version, kind, place, time) VALUES (?, ?, ?, ?, ?)"
        " ON CONFLICT (run_id, kind, place) DO UPDATE SET version = excluded.version,"
        " time = excluded.time WHERE archived.version != excluded.version",
        [run_id, of_version, kind, place, utc_label()],
    ).rowcount
    if changed:
        new = {
            "seal": seals.digest(db, run_id),
            "version": of_version,
            "kind": kind,
            "place": place,
        }
        audit.record(db, "run_archived", run_id, new=new, run_id=run_id)
