"""The revisions of each method's calibration on each instrument, and which was in force when."""

from __future__ import annotations

from sqlite_utils import Database

from chromd.daemon.clock import utc_label
from chromd.daemon.store import audit, contents
from chromd.engine.calibration.records import Calibration


def numbered(db: Database, instrument: str, method: str, calibration: Calibration) -> Calibration:
    """The calibration with its revision. One that is new is stored as the next."""
    same, following = db.execute(
        "SELECT max(iif(digest = ?, revision, NULL)), coalesce(max(revision), 0) + 1"
        " FROM calibrations WHERE instrument = ? AND method = ?",
        [calibration.digest, instrument, method],
    ).fetchone()
    calibration = calibration.model_copy(update={"revision": same or following})
    if same is None:
        db.execute(
            "INSERT INTO calibrations (instrument, method, revision, digest, basis, created,"
            " document) VALUES (?, ?, ?, ?, ?, ?, ?)",
            [
                *(instrument, method, following, calibration.digest, calibration.basis),
                *(utc_label(), calibration.model_dump_json()),
            ],
        )
        old, new = (
            contents.CALIBRATION.one(db, instrument=instrument, method=method, revision=revision)
            for revision in (following - 1, following)
        )
        audit.record(db, "calibration_stored", method, old=old or None, new=new)
    return calibration


def put_in_force(
    db: Database, method: str, calibration: Calibration, after_run: str
) -> Calibration:
    """Have the runs after this one, on its instrument, start from a calibration."""
    instrument, seq = db.execute(
        "SELECT instrument, seq FROM runs WHERE id = ?", [after_run]
    ).fetchone()
    calibration = numbered(db, instrument, method, calibration)
    last = db.execute(
        "SELECT revision FROM calibrations_in_force WHERE instrument = ? AND method = ?"
        " ORDER BY after_seq DESC, id DESC LIMIT 1",
        [instrument, method],
    ).fetchone()
    (row_id,) = db.execute(
        "INSERT INTO calibrations_in_force (instrument, method, revision, after_seq)"
        " VALUES (?, ?, ?, ?) RETURNING id",
        [instrument, method, calibration.revision, seq],
    ).fetchone()
    old, new = last and {"revision": last[0]}, contents.IN_FORCE.one(db, id=row_id)
    audit.record(db, "calibration_in_force", method, old=old, new=new, run_id=after_run)
    return calibration


def in_force(db: Database, method: str, basis: str, before_run: str) -> Calibration | None:
    """What standards had made of a method's calibration table by the time of a run."""
    row = db.execute(
        "SELECT document FROM calibrations_in_force AS f JOIN calibrations AS c"
        " USING (instrument, method, revision) JOIN runs ON runs.instrument = f.instrument"
        " WHERE runs.id = ? AND f.method = ? AND basis = ? AND after_seq < runs.seq"
        " ORDER BY after_seq DESC, f.id DESC LIMIT 1",
        [before_run, method, basis],
    ).fetchone()
    return Calibration.model_validate_json(row[0]) if row else None
