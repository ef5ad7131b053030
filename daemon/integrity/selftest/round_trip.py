"""A run through a scratch store: sealed, verified, reported, and then tampered with."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlite_utils import Database

from chromd.daemon import reporting
from chromd.daemon.clock import utc_label
from chromd.daemon.integrity import seals
from chromd.daemon.integrity.recomputing import recompute_run
from chromd.daemon.integrity.selftest.cases import Check, Injection
from chromd.daemon.integrity.selftest.references import ASSAY, calibration_case
from chromd.daemon.integrity.verification import verify, verify_store
from chromd.daemon.postrun.evaluation import evaluate_first
from chromd.daemon.store import calibrations, results, runs, tracks
from chromd.daemon.store.database import open_for_writing
from chromd.daemon.store.methods import MethodText

TITLE = "Seals and audit trail"
METHOD = MethodText("selftest", Path("built-in.toml"), ASSAY)
# What is done behind chromd's back, and the subject of the finding that has to come of it.
PLANTED = {
    "a changed sample": (
        "UPDATE blocks SET readings = CAST(zeroblob(8) || substr(readings, 9) AS BLOB)",
        "raw data of track 1 (detector)",
    ),
    "a changed result": ("UPDATE results SET document = document || ' '", "result revision 1"),
    "a changed audit entry": ("UPDATE audit SET actor = 'x' WHERE id = 2", "audit entry 2"),
    "a removed audit entry": ("DELETE FROM audit WHERE id = 3", "audit entry 3"),
}


def round_trip() -> Iterator[Check]:
    """No store of the lab's is touched."""
    with TemporaryDirectory() as name, closing(open_for_writing(folder := Path(name))) as db:
        injections = enumerate(calibration_case().injections, 1)
        run_ids = [_store(db, folder, number, injection) for number, injection in injections]
        found = verify(folder)
        yield _equal("runs sealed", len(run_ids), len(found.sealed))
        yield _equal("findings in an untouched store", 0, len(found.findings))
        differing = [each for run_id in run_ids for each in recompute_run(folder, run_id)[1]]
        yield _equal("results that differ when processed again", 0, len(differing))
        report = reporting.run_report(db, run_ids[-1], "pdf")
        yield _equal("a report is made as", "%PDF", report[:4].decode(errors="replace"))
        for what, (statement, subject) in PLANTED.items():
            named = subject in _subjects_after(db, statement)
            yield _equal(what, "named", "named" if named else "missed")


def _store(db: Database, folder: Path, number: int, injection: Injection) -> str:
    run_id, now, recipe = runs.new_id("selftest", number), utc_label(), results.Recipe(METHOD)
    start = runs.RunStart(
        run_id, "selftest", "selftest", number, "file", now, injection.sample, None
    )
    (signal,) = injection.signals
    with db.atomic():
        runs.begin(db, start, METHOD)
        track_id = tracks.add(db, "selftest", run_id, tracks.source_of(signal, "detector", {}))
        tracks.append_signal(db, track_id, signal)
        runs.end(db, run_id, runs.RunState.COMPLETE, now, float(signal.time_min[-1]) * 60)
    outcome = evaluate_first(folder, run_id, recipe)
    with db.atomic():
        results.add(db, outcome.revisions[0].result, recipe, results.Authorship())
        for each in outcome.recalibrations:
            calibrations.put_in_force(db, each.method, each.calibration, each.after_run)
        seals.seal(db, run_id, seals.raw_parts(db, run_id))
    return run_id


def _subjects_after(db: Database, statement: str) -> set[str]:
    db.conn.execute("BEGIN")
    try:
        for trigger in db.triggers:
            db.conn.execute(f"DROP TRIGGER {trigger.name}")
        db.conn.execute(statement)
        return {finding.subject for finding in verify_store(db).findings}
    finally:
        db.conn.rollback()


def _equal(name: str, expected: float | str, found: float | str) -> Check:
    return Check(TITLE, name, expected, found, None, found == expected)
