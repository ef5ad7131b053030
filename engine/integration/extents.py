"""How far each peak reaches, and where neighbours meet."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from chromd.engine.integration.recognition import Candidate
from chromd.engine.integration.timetable import Timetable
from chromd.engine.integration.trace import Trace
from chromd.engine.signals import Floats

# Where its slope falls under the sensitivity a peak has not ended. It is followed outwards by so
# many of its widths, and the baseline then finds its feet.
FRONT_WIDTHS = 2.0
REAR_WIDTHS = 2.0
# Farther from the apex than so many half-widths, a slope is drift and no part of the peak,
FRONT_REACH = 5
REAR_REACH = 8
# if it is under this many times the sensitivity, or changes by under this share of it.
# A shoulder or a solvent's tail is both steep and curved.
STEEPEST_DRIFT = 2.0
STRAIGHT = 0.5
# A dip is judged against the floors between so many peaks on either side.
DIP_NEIGHBOURS = 5
# Anything broader than so many expected widths is a sag in the baseline.
DIP_WIDTHS = 8


@dataclass(frozen=True)
class Extent:
    """Where a peak starts and ends.

    Attributes:
        start: Its first sample.
        end: Its last sample.
        valley: The time of the valley that joins it to the next peak, if one does.
        front_rim: The level of the baseline, where the peak rises out of a dip.
        rear_rim: The same, where it falls into one.
    """

    peak: Candidate
    start: int
    end: int
    valley: float | None
    front_rim: float = -np.inf
    rear_rim: float = -np.inf


def find_extents(trace: Trace, found: list[Candidate], timetable: Timetable) -> list[Extent]:
    """Give every candidate its span. Spans do not overlap."""
    if not found:
        return []
    settings = timetable.settings
    outwards = settings.baseline_correction in ("advanced", "resolved")
    starts = [max(p.onset - outwards * round(FRONT_WIDTHS * p.width), 0) for p in found]
    last = trace.values.size - 1
    ends = [min(p.settled + outwards * round(REAR_WIDTHS * p.width), last) for p in found]
    if found[-1].cut_short:
        ends[-1] = last
    valleys: list[float | None] = [None] * len(found)
    for i, (before, after) in enumerate(pairwise(found)):
        if before.fused:
            valleys[i] = valley = _valley(trace, before, after)
            meeting = trace.index(valley)
        elif starts[i + 1] < ends[i]:
            meeting = (max(starts[i + 1], before.settled) + min(ends[i], after.onset)) // 2
        else:
            continue
        ends[i] = starts[i + 1] = min(max(meeting, before.top + 1), after.top - 1)
    extents = list(map(Extent, found, starts, ends, valleys))
    if settings.baseline_correction == "resolved":
        extents = _within_reach(trace, extents, timetable)
        return _around_dips(trace, extents, timetable)
    return extents


def _valley(trace: Trace, before: Candidate, after: Candidate) -> float:
    """The lowest point between two peaks at which the filter's slope is zero."""
    troughs, values = before.filtered.troughs, before.filtered.trough_values
    first, stop = troughs.searchsorted((trace.time[before.turned], trace.time[after.risen]))
    if first < stop:
        return float(troughs[first + values[first:stop].argmin()])
    between = slice(before.top + 1, after.top)
    return float(trace.time[between][trace.values[between].argmin()])


def _within_reach(trace: Trace, extents: list[Extent], timetable: Timetable) -> list[Extent]:
    """Keep drift that is steeper than the sensitivity out of the peaks."""
    starts = [_reach(trace, e.peak.top, e.start, -FRONT_REACH, timetable) for e in extents]
    ends = [_reach(trace, e.peak.top, e.end, REAR_REACH, timetable) for e in extents]
    joined = [
        extent.valley is not None and end >= start
        for extent, end, start in zip(extents, ends, [*starts[1:], 0], strict=True)
    ]
    return [
        Extent(
            extent.peak,
            extent.start if i and joined[i - 1] else max(extent.start, starts[i]),
            extent.end if joined[i] else min(extent.end, ends[i]),
            extent.valley if joined[i] else None,
        )
        for i, extent in enumerate(extents)
    ]


def _reach(trace: Trace, top: int, foot: int, half_widths: int, timetable: Timetable) -> int:
    """The first sample, so many half-widths out or more, after which the signal only drifts."""
    half = half_width(trace, top, foot)
    drift = timetable.sensitivity(trace.time[top]) * trace.step
    reach, step = top + half_widths * half, 2 * half if half_widths > 0 else -2 * half
    while (foot - reach) / step > 0:
        here, next_, last = trace.values.take([reach, reach + step, reach + 2 * step], mode="clip")
        gentle, straight = (
            abs(next_ - here) / STEEPEST_DRIFT,
            abs(here - 2 * next_ + last) / STRAIGHT,
        )
        if min(gentle, straight) < drift * abs(step):
            break
        reach += step
    return reach


def half_width(trace: Trace, top: int, foot: int) -> int:
    """Samples on the upper half of the flank between a top and a foot; at least one."""
    values = trace.values[min(top, foot) : max(top, foot) + 1]
    return max(int(np.count_nonzero(values > (values[0] + values[-1]) / 2)), 1)


def _around_dips(trace: Trace, extents: list[Extent], timetable: Timetable) -> list[Extent]:
    """End and start peaks at the rim of a negative peak, which would drag their baseline down."""
    values = trace.values
    edges = [0, *(extent.peak.top for extent in extents)]
    floors = [float(values[0]), *np.minimum.reduceat(values, edges).tolist(), float(values[-1])]
    extents = list(extents)
    for i, (left, right) in enumerate(pairwise([*edges, values.size - 1])):
        floor = floors[i + 1]
        if floor >= min(floors[0], floors[-1]):
            continue
        sides = (
            floors[max(i + 1 - DIP_NEIGHBOURS, 0) : i + 1],
            floors[i + 2 : i + 2 + DIP_NEIGHBOURS],
        )
        # The lowest floor on a side may be another lobe of the same disturbance.
        before, after = (sorted(side)[:2][-1] for side in sides)
        rim = min(before, after)
        if rim - floor <= max(abs(before - after), timetable.height_reject(trace.time[left])):
            continue
        sunken = np.count_nonzero(values[left:right] < (rim + floor) / 2)
        if sunken > DIP_WIDTHS * extents[max(i - 1, 0)].peak.expected:
            continue
        bottom = left + int(values[left : right + 1].argmin())
        if i > 0:
            peak, end = extents[i - 1], left + _past_rim(values[left : bottom + 1], rim)
            if end <= peak.end:
                extents[i - 1] = replace(peak, end=end, valley=None, rear_rim=rim)
        if i < len(extents):
            peak, start = extents[i], right - _past_rim(values[bottom : right + 1][::-1], rim)
            if start >= peak.start:
                extents[i] = replace(peak, start=start, front_rim=rim)
    return extents


def _past_rim(flank: Floats, rim: float) -> int:
    """Samples from a top to where its flank has sunk below the rim for good."""
    return int(np.flatnonzero(flank >= rim).max(initial=0)) + 1
