"""Stored runs as users see them, whether the daemon runs or not."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from sqlite_utils import Database

from chromd.daemon.config import Config
from chromd.daemon.errors import RefusedError
from chromd.daemon.store import gaps, jobs, logbook, results, search, tracks
from chromd.daemon.store.gaps import RunGap
from chromd.daemon.store.runs import Run, RunState
from chromd.daemon.store.sequences import ItemState, Sequence, SequenceState
from chromd.engine.errors import InputError
from chromd.engine.record import Record
from chromd.engine.result import SequencePlace
from chromd.engine.sample import Sample
from chromd.engine.settings import suggest
from chromd.engine.signals import Signal

MOST_OWNERS_TOLD = 5


class RunSummary(Record):
    """A row of `chromd runs`."""

    id: str
    controller: str
    instrument: str
    state: str
    trigger: str
    started: str
    ended: str | None
    duration_min: float | None
    sample: Sample | None
    sequence: SequencePlace | None
    gaps: list[RunGap]


def summarise(db: Database, run: Run, *, daemon_is_alive: bool = True) -> RunSummary:
    """With no daemon, a run that is stored as running is one that a crash has left open."""
    orphaned = run.state == RunState.RUNNING and not daemon_is_alive
    return RunSummary(
        id=run.id,
        controller=run.controller,
        instrument=run.instrument,
        state=RunState.INTERRUPTED if orphaned else run.state,
        trigger=run.trigger,
        started=run.started,
        ended=run.ended,
        duration_min=run.duration_min,
        sample=run.sample,
        sequence=run.sequence,
        gaps=gaps.of_run(db, run.id),
    )


def check_instrument(
    db: Database, config: Config, name: str | None, controller: str | None = None
) -> None:
    """Refuse a misspelt name, which would otherwise look like one with no runs."""
    if name is None and controller is None:
        return
    pairs = search.recorded_instruments(db)
    pairs += [(config.daemon.id, each) for each in config.instruments]
    if controller is not None and controller not in (owners := sorted({c for c, _ in pairs})):
        raise InputError(f"no controller {controller!r}; {suggest(controller, owners)}")
    known = sorted({each for owner, each in pairs if controller in (None, owner)})
    if name is not None and name not in known:
        raise InputError(f"no instrument {name!r}; {suggest(name, known)}")


def require_one_owner(db: Database, instrument: str, remedy: str) -> None:
    """Refuse a name that would merge the instruments of several controllers."""
    owners = [owner for owner, name in search.recorded_instruments(db) if name == instrument]
    if len(owners) > 1:
        told = ", ".join(owners[:MOST_OWNERS_TOLD]) + ", ..." * (len(owners) > MOST_OWNERS_TOLD)
        raise InputError(f"several controllers have an instrument {instrument} ({told}); {remedy}")


def newest_result(db: Database, run: Run) -> str:
    """The JSON of a run's newest result, or an error that says why there is none."""
    if document := results.newest(db, run.id):
        return document
    if run.state == RunState.RUNNING or jobs.is_waiting(db, run.id):
        raise RefusedError(
            f"run {run.id} has no result yet; the daemon processes a run once it has ended"
        )
    failures = [e for e in logbook.newest(db, run_id=run.id) if e.kind == "processing_failed"]
    raise RefusedError(failures[-1].message if failures else f"run {run.id} has no result")


def export(db: Database, run: Run, path: Path, signal: str | None = None) -> list[str]:
    """Write a run's raw signals, and return the names of those that the format has no room for."""
    from chromd.engine.formats import write_signals

    signals, curves = (tracks.read_signals(db, run.id, auxiliary=each) for each in (False, True))
    by_name = {each.name: each for each in (*signals, *curves)}
    if signal is None:
        signals += [_held(curve, signals[0]) for curve in curves] if signals else curves
    elif signal in by_name:
        signals = [by_name[signal]]
    else:
        raise InputError(f"run {run.id} has no signal {signal!r}; {suggest(signal, list(by_name))}")
    room = 1 if path.suffix.lower() == ".cdf" else len(signals)
    write_signals(path, signals[:room], results.newest_result(db, run.id))
    return [each.name for each in signals[room:]]


def _held(curve: Signal, signal: Signal) -> Signal:
    """A slow curve's latest reading at each of a signal's times, so that rows have no holes."""
    time_min = signal.time_min if curve.values.size else signal.time_min[:0]
    for start_min, end_min in curve.gaps_min:
        time_min = time_min[(time_min <= start_min) | (time_min >= end_min)]
    latest = np.maximum(np.searchsorted(curve.time_min, time_min, side="right") - 1, 0)
    return Signal(curve.name, curve.unit, time_min, curve.values[latest], curve.gaps_min)


class InjectionSummary(Record):
    """One injection of a sequence."""

    number: int
    state: ItemState
    sample: Sample
    replicate: int
    repeat_of: int | None
    method: str
    priority: bool
    run_id: str | None
    note: str | None


class SequenceSummary(Record):
    """A sequence with its injections."""

    id: str
    instrument: str
    name: str
    state: SequenceState
    note: str | None
    created: str
    revision: int
    on_error: str
    injections: list[InjectionSummary]
    controller: str | None = None
    """That of its runs, where a list of sequences gives it."""


def listed_sequence(db: Database, sequence: Sequence) -> SequenceSummary:
    """With its controller, which tells it from a namesake."""
    query = "SELECT max(controller) FROM runs WHERE json_extract(sequence, '$.id') = ?"
    (controller,) = db.execute(query, [sequence.id]).fetchone()
    return summarise_sequence(sequence).model_copy(update={"controller": controller})


def summarise_sequence(sequence: Sequence) -> SequenceSummary:
    """A sequence as users see it."""
    injections = [
        InjectionSummary.model_validate(vars(item) | {"method": item.method.name})
        for item in sequence.items
    ]
    revision = max(item.revision for item in sequence.items)
    return SequenceSummary.model_validate(
        vars(sequence) | {"injections": injections, "revision": revision}
    )
