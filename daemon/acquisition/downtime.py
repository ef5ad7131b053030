"""The time between two runs of a cycle in which nothing could be recorded."""

from __future__ import annotations

from datetime import datetime

from sqlite_utils import Database

from chromd.daemon.logbook import Logbook
from chromd.daemon.store import runs
from chromd.daemon.store.logbook import Entry
from chromd.daemon.store.runs import Run, RunStart

NO_DAEMON = "the daemon was not running"


def record(db: Database, logbook: Logbook, run: RunStart, cause: str) -> None:
    """Tell of it in the logbook of the run that follows, with which it is sealed and archived."""
    earlier = runs.query(
        db,
        "WHERE instrument = ? AND controller = ? AND id != ? ORDER BY seq DESC LIMIT 1",
        run.instrument,
        run.controller,
        run.id,
    )
    if not earlier:
        return
    (before,) = earlier
    duration_s = round(_seconds_between(db, before, run), 3)
    clock = " by the wall clock" if cause == NO_DAEMON else ""
    message = f"no run was recorded after run {before.id} for {duration_s:.1f} s{clock}: {cause}"
    details = {"after_run": before.id, "duration_s": duration_s, "cause": cause}
    entry = Entry("downtime", message, instrument=run.instrument, run_id=run.id, details=details)
    logbook.show(entry)
    logbook.store(db, entry)


def _seconds_between(db: Database, before: Run, run: RunStart) -> float:
    """On a device's timeline if both runs are on one. Across a restart there is only wall time."""
    apart = db.execute(
        "SELECT later.zero_s - earlier.zero_s FROM tracks AS earlier JOIN tracks AS later"
        " USING (timeline) WHERE earlier.run_id = ? AND later.run_id = ? ORDER BY later.id",
        [before.id, run.id],
    ).fetchone()
    if apart:
        return max(float(apart[0]) - (before.duration_s or 0.0), 0.0)
    ended = datetime.fromisoformat(before.ended or before.started)
    return max((datetime.fromisoformat(run.started) - ended).total_seconds(), 0.0)
