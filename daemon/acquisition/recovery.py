"""Closing the runs that a crash left open."""

from __future__ import annotations

from datetime import datetime, timedelta

from sqlite_utils import Database

from chromd.daemon.clock import label_of
from chromd.daemon.logbook import Logbook
from chromd.daemon.store import jobs, runs, tracks
from chromd.daemon.store.logbook import Entry, Level
from chromd.daemon.store.runs import RunState


def recover(db: Database, logbook: Logbook) -> None:
    """End each open run at its last stored sample, as interrupted, and queue it for processing."""
    for run in runs.still_open(db):
        ends_s = [tracks.last_time_s(db, track_id) for track_id in tracks.sources(db, run.id)]
        duration_s = max([0.0, *filter(None, ends_s)])
        ended = label_of(datetime.fromisoformat(run.started) + timedelta(seconds=duration_s))
        runs.end(db, run.id, RunState.INTERRUPTED, ended, duration_s)
        message = (
            f"run {run.id} interrupted after {duration_s / 60:.2f} min: "
            "the daemon died or lost power"
        )
        details = {"state": RunState.INTERRUPTED}
        entry = Entry("run_ended", message, Level.WARNING, run.instrument, run.id, details)
        logbook.show(entry)
        logbook.store(db, entry)
        jobs.add(db, run.instrument, run.id)
