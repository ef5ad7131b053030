"""From a stored run to its result."""

from __future__ import annotations

from collections.abc import Iterator

from sqlite_utils import Database

from chromd.daemon.acquisition.method_file import stored_blank
from chromd.daemon.store import gaps, logbook, tracks
from chromd.daemon.store.logbook import Level
from chromd.daemon.store.methods import MethodRevision
from chromd.daemon.store.runs import Run
from chromd.engine.processing import process
from chromd.engine.result import Result, RunInfo

MOST_LOGBOOK_WARNINGS = 50
MOST_GAP_CAUSES = 3


def evaluate(db: Database, run: Run, revision: MethodRevision) -> Result:
    """Process a run, and add what acquisition has to say about it."""
    method = revision.source.parse()
    result = process(tracks.read_signals(db, run.id), method, blanks=stored_blank(db, method))
    info = RunInfo(
        id=run.id,
        controller=run.controller,
        instrument=run.instrument,
        state=run.state,
        started=run.started,
        duration_min=run.duration_min,
        devices={s.device: s.identity for s in tracks.sources(db, run.id).values()},
    )
    warnings = [*_logbook_warnings(db, run), *_gap_warnings(db, run), *result.warnings]
    return result.model_copy(update={"run": info, "method": revision.info, "warnings": warnings})


def _logbook_warnings(db: Database, run: Run) -> list[str]:
    entries = logbook.newest(db, run_id=run.id)
    messages = list(dict.fromkeys(e.message for e in entries if e.level is not Level.INFO))
    # The last one says how the run ended, so the cut is made in the middle.
    if (surplus := len(messages) - MOST_LOGBOOK_WARNINGS) > 0:
        messages[MOST_LOGBOOK_WARNINGS - 1 : -1] = [f"{surplus} more warnings are in the logbook"]
    return messages


def _gap_warnings(db: Database, run: Run) -> Iterator[str]:
    recorded = gaps.of_run(db, run.id)
    for name in dict.fromkeys(gap.channel or gap.device for gap in recorded):
        own = [gap for gap in recorded if (gap.channel or gap.device) == name]
        total_s = sum(gap.end_min - gap.start_min for gap in own) * 60
        causes = "; ".join(list(dict.fromkeys(gap.cause for gap in own))[:MOST_GAP_CAUSES])
        count = "a gap" if len(own) == 1 else f"{len(own)} gaps"
        yield f"{name}: {count} of {total_s:.2f} s from {own[0].start_min:.2f} min on: {causes}"
