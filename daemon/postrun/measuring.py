"""From a stored run to its peak tables, with what acquisition has to say about it."""

from __future__ import annotations

from collections.abc import Iterator

from sqlite_utils import Database

from chromd.daemon.acquisition.method_file import stored_blank
from chromd.daemon.store import gaps, logbook, runs, tracks
from chromd.daemon.store.address import Store
from chromd.daemon.store.database import reading
from chromd.daemon.store.logbook import Level
from chromd.daemon.store.results import Recipe
from chromd.daemon.store.runs import Run
from chromd.engine.method import Method
from chromd.engine.processing import Blanks, measure
from chromd.engine.result import Result, RunInfo
from chromd.engine.signals import Signal

MOST_LOGBOOK_WARNINGS = 50
MOST_GAP_CAUSES = 3
# These tell of a result, not of how the run went.
AFTER_THE_RUN = ("processing_failed", "delivery_failed", "limit_failed", "limit_warning")


def measure_stored(store: Store, run_id: str, recipe: Recipe) -> Result:
    """``measure_run``, for a worker."""
    with reading(store) as db:
        return measure_run(db, runs.find(db, run_id), recipe)


def measure_run(db: Database, run: Run, recipe: Recipe) -> Result:
    """All of a result that takes the raw signal."""
    method = recipe.method.parse()
    blanks = Blanks(stored_blank(db, method, run), _noise_blank(db, run, method))
    result = measure(tracks.read_signals(db, run.id), method, blanks, recipe.manual_events)
    info = RunInfo(
        id=run.id,
        controller=run.controller,
        instrument=run.instrument,
        state=run.state,
        started=run.started,
        duration_min=run.duration_min,
        sample=run.sample,
        sequence=run.sequence,
        devices={s.device: s.identity for s in tracks.sources(db, run.id).values()},
    )
    warnings = [*_logbook_warnings(db, run), *_gap_warnings(db, run), *result.warnings]
    return result.model_copy(update={"run": info, "warnings": warnings})


def _noise_blank(db: Database, run: Run, method: Method) -> list[Signal]:
    """The run that the method names, or else the sequence's latest blank."""
    if method.suitability is None:
        return []
    if method.suitability.blank_run:
        return tracks.read_signals(db, runs.find_beside(db, method.suitability.blank_run, run).id)
    members = runs.of_sequence(db, run.sequence.id) if run.sequence else []
    blanks = [
        other
        for other in members
        if other.seq < run.seq
        and other.state == "complete"
        and other.sample
        and other.sample.type == "blank"
    ]
    return tracks.read_signals(db, blanks[-1].id) if blanks else []


def _logbook_warnings(db: Database, run: Run) -> list[str]:
    entries = logbook.newest(db, run_id=run.id)
    messages = list(
        dict.fromkeys(
            e.message for e in entries if e.level is not Level.INFO and e.kind not in AFTER_THE_RUN
        )
    )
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
