"""Reasons to doubt a peak table."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chromd.engine.integration.trace import Trace
from chromd.engine.peaks import Peak
from chromd.engine.signals import Signal

# With fewer samples across its width, a peak's height and shape are off by percents.
FEWEST_POINTS = 3
# A step this many times the usual one is a gap, whether or not it was recorded as one.
GAP_STEPS = 5
MOST_NAMED = 5


def doubts(signal: Signal, trace: Trace, peaks: list[Peak]) -> Iterator[str]:
    """One warning for each kind of trouble, naming the peaks that have it."""
    troubles = {
        "samples are missing under {}; the area bridges the gap": _gapped(signal, trace, peaks),
        "the detector was at its limit in {}; the area is too small": _clipped(signal, peaks),
        f"fewer than {FEWEST_POINTS} samples span {{}}; raise the data rate": [
            peak for peak in peaks if (peak.width_min or 0) < FEWEST_POINTS * trace.step
        ],
    }
    for message, affected in troubles.items():
        if affected:
            yield message.format(_named(affected))


def _gapped(signal: Signal, trace: Trace, peaks: list[Peak]) -> list[Peak]:
    long = np.diff(trace.time) > GAP_STEPS * trace.step
    for start, end in signal.gaps_min:
        long[trace.index(start) : trace.time.searchsorted(end)] = True
    return [
        p
        for p in peaks
        if long[trace.index(p.start_min) : trace.time.searchsorted(p.end_min)].any()
    ]


def _clipped(signal: Signal, peaks: list[Peak]) -> list[Peak]:
    if signal.limits is None:
        return []
    times = signal.time_min[signal.values >= signal.limits[1]]
    return [p for p in peaks if times.searchsorted(p.start_min) < times.searchsorted(p.end_min)]


def _named(peaks: list[Peak]) -> str:
    times = ", ".join(f"{peak.rt_min:.3f}" for peak in peaks[:MOST_NAMED])
    more = f" and {len(peaks) - MOST_NAMED} more" if len(peaks) > MOST_NAMED else ""
    return f"the peak{'s' * (len(peaks) > 1)} at {times} min{more}"
