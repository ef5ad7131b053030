"""The revisions of each method's calibration on each instrument, and which was in force when."""

from __future__ import annotations

import json

from sqlite_utils import Database

from chromd.daemon.clock import utc_label
from chromd.daemon.store import audit, contents, results, runs
from chromd.daemon.store.runs import Run
from chromd.engine.calibration.records import Calibration

MOST_LOOKED_AT = 200


def numbered(
    db: Database, run_id: str, method: str, calibration: Calibration, first: int = 1
) -> Calibration:
    """A run's calibration with its revision. One that is new is stored as the next."""
    run = runs.find(db, run_id)
    had = _used_by(db, run_id) if run.is_foreign else []
    kept = next((each for each in had if each.digest == calibration.digest), None)
    return kept or _stored(db, _owner(run), method, calibration, first)


def _owner(run: Run) -> str:
    """Another controller's instrument may have the name of ours, or of a third one's."""
    return f"{run.controller}/{run.instrument}" if run.is_foreign else run.instrument


def _used_by(db: Database, run_id: str) -> list[Calibration]:
    found = (results.revision_of(db, run_id, r.revision)[0] for r in results.history(db, run_id))
    return [result.calibration for result in found if result.calibration]


def _stored(
    db: Database, instrument: str, method: str, calibration: Calibration, first: int
) -> Calibration:
    same, following = db.execute(
        "SELECT max(iif(digest = ?, revision, NULL)), coalesce(max(revision), 0) + 1"
        " FROM calibrations WHERE instrument = ? AND method = ?",
        [calibration.digest, instrument, method],
    ).fetchone()
    following = max(following, first)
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
    db: Database, method: str, calibration: Calibration, after_run: str, first: int = 1
) -> Calibration:
    """Have the runs after this one, on its instrument, start from a calibration."""
    run = runs.find(db, after_run)
    instrument, seq = _owner(run), run.seq
    calibration = _stored(db, instrument, method, calibration, first)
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
    run = runs.find(db, before_run)
    row = db.execute(
        "SELECT document, after_seq FROM calibrations_in_force AS f JOIN calibrations AS c"
        " USING (instrument, method, revision)"
        " WHERE f.instrument = ? AND f.method = ? AND basis = ? AND after_seq < ?"
        " ORDER BY after_seq DESC, f.id DESC LIMIT 1",
        [_owner(run), method, basis, run.seq],
    ).fetchone()
    if run.is_foreign and (theirs := _at_its_controller(db, method, basis, run, row and row[1])):
        return theirs
    return Calibration.model_validate_json(row[0]) if row else None


def _at_its_controller(
    db: Database, method: str, basis: str, run: Run, after_seq: int | None
) -> Calibration | None:
    """The trail that came with earlier runs names it, and their results hold it."""
    choices = db.execute(
        "SELECT a.run_id, a.new FROM runs AS r JOIN restored_audit AS a ON a.run_id = r.id"
        " WHERE r.controller = ? AND r.instrument = ? AND r.seq < ? AND r.seq > ?"
        " AND a.action = 'calibration_in_force' AND a.subject = ?"
        " ORDER BY r.seq DESC, a.place DESC LIMIT ?",
        [run.controller, run.instrument, run.seq, after_seq or -(2**62), method, MOST_LOOKED_AT],
    ).fetchall()
    for run_id, choice in choices:
        wanted = json.loads(choice)["revision"], basis
        for each in _used_by(db, run_id):
            if (each.revision, each.basis) == wanted:
                return each
    return None
