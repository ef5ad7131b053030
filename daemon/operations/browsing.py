"""Looking at stored runs, sequences and the logbook."""

from __future__ import annotations

import math
from collections.abc import Iterable
from datetime import datetime
from functools import partial
from typing import Annotated

from pydantic import Field
from sqlite_utils import Database

from chromd.daemon import records
from chromd.daemon.access.permissions import Permission
from chromd.daemon.clock import label_of
from chromd.daemon.operations.live import Points
from chromd.daemon.operations.registry import Context, operation
from chromd.daemon.records import SequenceSummary
from chromd.daemon.store import logbook as entries
from chromd.daemon.store import sequences
from chromd.daemon.store.logbook import FleetEntry, Level
from chromd.daemon.store.runs import RunState
from chromd.daemon.store.search import Search, matching, recorded_instruments
from chromd.daemon.views import runs as views
from chromd.daemon.views.runs import ListedRun, RunDetail, SignalTrace, Window
from chromd.daemon.views.trends import Trend, trends_of
from chromd.engine.calibration.plotting import curve_data
from chromd.engine.comparison import Change, changes
from chromd.engine.errors import InputError
from chromd.engine.record import Record
from chromd.engine.result import Result
from chromd.engine.sample import SampleType, Text

Count = Annotated[int, Field(ge=1, le=1000)]
Revision = Annotated[int, Field(ge=1, le=10**9)]


class CurveLine(Record):
    """A calibration curve to draw, with its band. Its points are in the result."""

    name: str
    x: list[float]
    y: list[float | None]
    lower: list[float | None] | None
    upper: list[float | None] | None
    band_label: str | None


class RecordedInstrument(Record):
    """An instrument that has runs in the store, whether or not it is still configured."""

    controller: str
    name: str


@operation(Permission.VIEW, passive=True)
async def list_recorded_instruments(context: Context) -> list[RecordedInstrument]:
    """The instruments that have runs."""
    found = await context.services.reader.read(recorded_instruments)
    return [RecordedInstrument(controller=controller, name=name) for controller, name in found]


@operation(Permission.VIEW, passive=True)
async def list_runs(
    context: Context,
    text: Text | None = None,
    controller: Text | None = None,
    instrument: Text | None = None,
    state: RunState | None = None,
    sample_type: SampleType | None = None,
    sequence: Text | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
    before: Text | None = None,
    limit: Count = 100,
) -> list[ListedRun]:
    """The newest runs that match, oldest first. ``before`` is a run's id, for the page before."""
    search = Search(
        text=text,
        controller=controller,
        instrument=instrument,
        state=state,
        sample_type=sample_type,
        sequence=sequence,
        since=_label(since),
        until=_label(until),
        before=before,
        count=limit,
    )
    return await context.services.reader.read(
        lambda db: [views.listed(db, run) for run in matching(db, search)]
    )


@operation(Permission.VIEW)
async def show_run(context: Context, run: str) -> RunDetail:
    """A run with its revisions, signatures and logbook."""
    meanings = context.services.config.signatures.meanings
    return await context.services.reader.read(partial(views.detail, name=run, meanings=meanings))


@operation(Permission.VIEW)
async def show_result(context: Context, run: str, revision: Revision | None = None) -> Result:
    """A run's newest result, or an earlier revision."""
    return await context.services.reader.read(partial(_result, name=run, revision=revision))


@operation(Permission.VIEW)
async def run_signals(
    context: Context,
    run: str,
    revision: Revision | None = None,
    start_min: float | None = None,
    end_min: float | None = None,
    points: Points = 4000,
) -> list[SignalTrace]:
    """A run's signals as they were integrated, and its auxiliary curves, decimated."""
    if start_min is not None and end_min is not None and start_min > end_min:
        raise InputError(f"start_min ({start_min:g}) is after end_min ({end_min:g}); swap them")
    services, window = context.services, Window(start_min, end_min, points)
    services.workers.keep_warm()
    return await services.workers.call(views.signal_traces, services.store, run, revision, window)


@operation(Permission.VIEW)
async def compare_revisions(
    context: Context, run: str, before: Revision, after: Revision
) -> list[Change]:
    """What differs between two revisions of a run's result."""
    return await context.services.reader.read(
        lambda db: changes(_result(db, run, before), _result(db, run, after))
    )


@operation(Permission.VIEW)
async def calibration_curves(
    context: Context, run: str, revision: Revision | None = None
) -> list[CurveLine]:
    """The lines of the calibration that a result used."""
    result = await show_result(context, run, revision)
    return await context.services.workers.call(_curve_lines, result)


@operation(Permission.VIEW)
async def trends(
    context: Context,
    instrument: Text,
    controller: Text | None = None,
    sample_type: SampleType | None = None,
    text: Text | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
    limit: Count = 200,
) -> list[Trend]:
    """Amounts, retention times, plates and noise across an instrument's complete runs."""
    if not controller:
        alone = partial(records.require_one_owner, instrument=instrument, remedy="choose one")
        await context.services.reader.read(alone)
    search = Search(
        text=text,
        controller=controller,
        instrument=instrument,
        state=RunState.COMPLETE,
        sample_type=sample_type,
        since=_label(since),
        until=_label(until),
        count=limit,
    )
    return await context.services.workers.call(trends_of, context.services.store, search)


@operation(Permission.VIEW, passive=True)
async def list_sequences(
    context: Context, limit: Annotated[int, Field(ge=1, le=200)] = 20
) -> list[SequenceSummary]:
    """The newest sequences, oldest first."""
    return await context.services.reader.read(
        lambda db: [records.listed_sequence(db, each) for each in sequences.newest(db, limit)]
    )


@operation(Permission.VIEW, passive=True)
async def show_sequence(context: Context, sequence: str) -> SequenceSummary:
    """A sequence with its injections."""
    return await context.services.reader.read(
        lambda db: records.summarise_sequence(sequences.find(db, sequence))
    )


@operation(Permission.VIEW, passive=True)
async def logbook(
    context: Context,
    controller: Text | None = None,
    instrument: Text | None = None,
    level: Level = Level.INFO,
    until: datetime | None = None,
    limit: Count = 100,
) -> list[FleetEntry]:
    """The newest entries of a level or graver, oldest first."""
    query = partial(
        entries.newest,
        controller=controller,
        instrument=instrument,
        level=level,
        until=_label(until),
        count=limit,
    )
    return await context.services.reader.read(lambda db: entries.with_controllers(db, query(db)))


def _result(db: Database, name: str, revision: int | None) -> Result:
    return views.result_of(db, name, revision)[0]


def _curve_lines(result: Result) -> list[CurveLine]:
    def plain(values: Iterable[float] | None) -> list[float | None] | None:
        return (
            None
            if values is None
            else [v if math.isfinite(v) else None for v in map(float, values)]
        )

    lines = []
    for curve in result.calibration.curves if result.calibration else ():
        data = curve_data(curve)
        if data.x.size:
            arrays = {key: plain(getattr(data, key)) for key in ("x", "y", "lower", "upper")}
            lines.append(
                CurveLine.model_validate(
                    {"name": curve.name, "band_label": data.band_label, **arrays}
                )
            )
    return lines


def _label(moment: datetime | None) -> str | None:
    try:
        return label_of(moment) if moment else None
    except (OverflowError, ValueError):
        raise InputError(f"{moment} is out of range") from None
