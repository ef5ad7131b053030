"""Reducing a trace to what a screen can show, without losing a peak or closing a gap."""

from __future__ import annotations

import numpy as np

from chromd.engine.record import Record
from chromd.engine.signals import Floats


class Trace(Record):
    """Points to draw. A null value breaks the line at a gap."""

    time_min: list[float]
    values: list[float | None]


def min_max(time: Floats, values: Floats, bins: int) -> tuple[Floats, Floats]:
    """The lowest and highest point of each of ``bins`` spans of time, and a NaN that it holds."""
    if time.size <= 2 * bins:
        return time, values
    starts = np.unique(time.searchsorted(np.linspace(time[0], time[-1], bins, endpoint=False)))
    sizes = np.diff(starts, append=time.size)
    marks = [
        values == np.repeat(pick.reduceat(values, starts), sizes) for pick in (np.fmin, np.fmax)
    ]
    keep = [np.array([0, time.size - 1])]
    for mark in (*marks, np.isnan(values)):
        places = np.flatnonzero(mark)
        first = places.searchsorted(starts)
        keep.append(places[first[first < places.size]])
    chosen = np.unique(np.concatenate(keep))
    return time[chosen], values[chosen]


def with_breaks(time: Floats, values: Floats, longest_step: float) -> tuple[Floats, Floats]:
    """Put a NaN in the middle of each step that is too long to be drawn as a line."""
    after = np.flatnonzero(np.diff(time) > longest_step) + 1
    return np.insert(time, after, (time[after - 1] + time[after]) / 2), np.insert(
        values, after, np.nan
    )


def trace_of(
    time: Floats, values: Floats, span: tuple[float | None, float | None], points: int
) -> Trace:
    """At most about ``points`` of a span, and one more on each side so that the line reaches it."""
    first = 0 if span[0] is None else max(0, int(time.searchsorted(span[0])) - 1)
    after = time.size if span[1] is None else int(time.searchsorted(span[1], "right")) + 1
    time, values = min_max(time[first:after], values[first:after], points // 2)
    shown = [None if value != value else value for value in values.tolist()]
    return Trace.model_construct(time_min=time.tolist(), values=shown)
