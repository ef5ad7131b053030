"""A trace reduced to what a picture can show."""

from __future__ import annotations

import numpy as np

from chromd.engine.signals import Floats, Signal

# A step this many times longer than the steps on both sides is a gap, not a change of rate.
GAP_STEPS = 5


def visible_pieces(signal: Signal, columns: int) -> list[tuple[Floats, Floats]]:
    """The stretches between gaps, with the extremes of each of ``columns`` spans of time."""
    time, values = signal.time_min, signal.values
    if time.size < 2:
        return [(time, values)] if time.size else []
    breaks = _breaks(signal)
    if time.size > 4 * columns:
        edges = time.searchsorted(np.linspace(time[0], time[-1], columns, endpoint=False))
        starts = sorted({*edges.tolist(), *breaks})
        chosen = []
        for start, end in zip(starts, [*starts[1:], time.size], strict=True):
            span = values[start:end]
            chosen += [start, start + int(span.argmin()), start + int(span.argmax()), end - 1]
        keep = np.unique(chosen)
        time, values, breaks = time[keep], values[keep], keep.searchsorted(breaks).tolist()
    return list(zip(np.split(time, breaks), np.split(values, breaks), strict=True))


def _breaks(signal: Signal) -> list[int]:
    """The index of the first sample after each gap."""
    time = signal.time_min
    steps = np.diff(time)
    unmarked = np.flatnonzero(steps[1:-1] > GAP_STEPS * np.maximum(steps[:-2], steps[2:])) + 2
    marked = time.searchsorted([(start + end) / 2 for start, end in signal.gaps_min])
    return sorted({int(i) for i in (*unmarked, *marked) if 0 < i < time.size})
