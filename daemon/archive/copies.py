"""Which runs have a verified copy outside the store, and whether that copy is current."""

from __future__ import annotations

from sqlite_utils import Database

from chromd.daemon.archive.record import CUSTODY, FINISHED
from chromd.daemon.clock import utc_label
from chromd.daemon.config import Config
from chromd.daemon.integrity import seals
from chromd.daemon.store import audit

FILE = "file"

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


def ways_that_count(config: Config) -> set[str]:
    """The kinds of copy of which a run needs one before it may be deleted."""
    return {FILE}


def is_archived(db: Database, run_id: str, config: Config) -> bool:
    """Whether a copy that counts holds the run as it is now."""
    return bool(current(db, run_id, config))


def current(db: Database, run_id: str, config: Config) -> list[str]:
    """The places of such copies."""
    rows = db.execute(
        "SELECT kind, place FROM archived WHERE run_id = ? AND version = ? ORDER BY place",
        [run_id, version(db, run_id)],
    )
    return [place for kind, place in rows if kind in ways_that_count(config)]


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
