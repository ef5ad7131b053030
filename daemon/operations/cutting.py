"""Cutting a run out of the recorded signal, after a trigger was missed."""

from __future__ import annotations

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Annotated

from pydantic import AwareDatetime, Field
from sqlite_utils import Database

from chromd.daemon.access.permissions import Permission
from chromd.daemon.clock import label_of
from chromd.daemon.errors import RefusedError
from chromd.daemon.operations.instruments import RunRef, find_instrument, stored
from chromd.daemon.operations.registry import Context, operation
from chromd.daemon.store import excerpts, gaps, jobs, runs, tracks
from chromd.daemon.store.logbook import Entry, Level
from chromd.daemon.store.runs import RunState
from chromd.daemon.store.tracks import Source
from chromd.engine.errors import InputError
from chromd.engine.method import LONGEST_RUN_MIN
from chromd.engine.sample import Sample

Duration = Annotated[float, Field(gt=0, le=LONGEST_RUN_MIN)]


@operation(Permission.CONTROL)
async def cut(
    context: Context,
    instrument: str,
    start: AwareDatetime,
    duration_min: Duration | None = None,
    sample: Sample | None = None,
) -> RunRef:
    """Make a run of what was recorded from a time on, for the method's run time by default."""
    found, services = find_instrument(context, instrument), context.services
    method = found.recorder.method
    duration_s = (duration_min or method.method.acquisition.run_time_min or 0) * 60
    if not duration_s:
        raise InputError("the method has no run time; say how many minutes to cut")
    if (datetime.now(UTC) - start).total_seconds() < duration_s:
        raise RefusedError("that span has not ended yet")
    if start.timestamp() < 0:
        raise InputError("start: that is before any recording")
    await stored(context)
    sources = [device.source for device in found.acquisition.devices]
    cuts = await services.reader.read(
        lambda db: [
            excerpts.find(db, instrument, source.device, start.timestamp(), duration_s)
            for source in sources
        ]
    )
    if not any(cuts):
        raise InputError(f"the buffer holds nothing of {instrument} from {label_of(start)} on")
    run = replace(found.recorder.next_start("cut", sample), started=label_of(start))
    message = f"run {run.id} was cut from the recorded signal by {context.caller}"
    entry = Entry("run_cut", message, Level.WARNING, instrument, run.id)

    def store(db: Database) -> None:
        runs.begin(db, run, method.source)
        for source, excerpt in zip(sources, cuts, strict=True):
            _store_track(db, run, source, excerpt, duration_s)
        ended = label_of(start + timedelta(seconds=duration_s))
        runs.end(db, run.id, RunState.COMPLETE, ended, duration_s)
        services.logbook.store(db, entry)
        jobs.add(db, run.instrument, run.id)

    await services.writer.commit(store)
    return RunRef(id=run.id, instrument=instrument)


def _store_track(
    db: Database, run: runs.RunStart, source: Source, excerpt: excerpts.Excerpt | None, end_s: float
) -> None:
    track_id = tracks.add(db, run.instrument, run.id, excerpt.source if excerpt else source)
    if excerpt:
        tracks.append_all(db, track_id, excerpt.samples)
    missing = [gaps.Span(0.0, end_s, excerpts.NOT_RECORDED)] if source.channels else []
    for gap in excerpt.gaps if excerpt else missing:
        gaps.add(db, track_id, gap)
