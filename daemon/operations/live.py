"""The signal as it arrives."""

from __future__ import annotations

from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field
from sqlite_utils import Database

from chromd.daemon.access.permissions import Permission
from chromd.daemon.operations.instruments import find_instrument
from chromd.daemon.operations.registry import Context, operation
from chromd.daemon.store import tracks
from chromd.daemon.views.decimation import Trace, trace_of, with_breaks
from chromd.daemon.views.history import ChannelHistory, longest_step_min
from chromd.drivers import Channel
from chromd.engine.record import Record
from chromd.engine.signals import Floats

Points = Annotated[int, Field(ge=10, le=20_000)]
Span = tuple[float | None, float | None]
# A wider zoom is served from memory, where it is fine enough.
MOST_SAMPLES_READ = 500_000


class LiveChannel(Record):
    """One channel since its run began or, with no ``run_id``, since the last one ended."""

    name: str
    unit: str
    auxiliary: bool
    run_id: str | None
    last_min: float | None
    raw: Trace
    baseline: Trace
    corrected: Trace


@operation(Permission.VIEW, passive=True)
async def live_signal(
    context: Context,
    instrument: str,
    start_min: float | None = None,
    end_min: float | None = None,
    last_min: Annotated[float, Field(gt=0)] | None = None,
    points: Points = 2000,
) -> list[LiveChannel]:
    """Each channel's traces, decimated: whole, from start to end, or for the last minutes."""
    found, answer = find_instrument(context, instrument), []
    for device in found.acquisition.devices:
        for channel in device.channels:
            history = context.controller.history.channels.get((instrument, channel.name))
            history = history or ChannelHistory(None)
            span = (history.raw.last_min - last_min, None) if last_min else (start_min, end_min)
            answer.append(await _channel(context, channel, history, span, points))
    return answer


async def _channel(
    context: Context, channel: Channel, history: ChannelHistory, span: Span, points: int
) -> LiveChannel:
    raw, baseline, corrected = (
        e.points() for e in (history.raw, history.baseline, history.corrected)
    )
    last_min = float(raw[0][-1]) if raw[0].size else None
    if history.run_id and span[0] is not None and span[1] is not None:
        query = partial(
            _stored, run_id=history.run_id, name=channel.name, start=span[0], end=span[1]
        )
        if stored := await context.services.reader.read(query):
            raw = stored
            if baseline[0].size:
                settled = raw[0] <= baseline[0][-1]
                time = raw[0][settled]
                corrected = time, raw[1][settled] - np.interp(time, *baseline)
    return LiveChannel(
        name=channel.name,
        unit=channel.unit,
        auxiliary=channel.auxiliary,
        run_id=history.run_id,
        last_min=last_min,
        raw=trace_of(*raw, span, points),
        baseline=trace_of(*baseline, span, points),
        corrected=trace_of(*corrected, span, points),
    )


def _stored(
    db: Database, run_id: str, name: str, start: float, end: float
) -> tuple[Floats, Floats] | None:
    """Every sample of a zoom, which memory holds only thinned."""
    for track_id, source in tracks.sources(db, run_id).items():
        names = [channel.name for channel in source.channels]
        if name in names and (end - start) * 60 * source.rate_hz <= MOST_SAMPLES_READ:
            samples = tracks.read_samples(db, track_id, len(names), (start * 60, end * 60))
            values = samples.values[:, names.index(name)]
            values = np.where(np.isfinite(values), values, np.nan)
            return with_breaks(samples.time_s / 60, values, longest_step_min(source.rate_hz))
    return None
