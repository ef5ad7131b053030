"""Cardinal points: each cluster's start, apexes, valleys and end."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from chromd.engine.integration.extents import Extent, half_width
from chromd.engine.integration.outline import Point
from chromd.engine.integration.recognition import Candidate
from chromd.engine.integration.timetable import Timetable
from chromd.engine.integration.trace import Trace, moving_mean
from chromd.engine.integration.widths import WIDEST_STEP
from chromd.engine.signals import Floats

# Smoothing moves no sample by more than this many standard deviations of the noise.
NOISE_BAND = 3.0
# A parabola describes a peak's top out to this share of its width on either side.
APEX_REACH = 0.2
# Resolution is 1.18 times the distance over the sum of two whole widths at half height.
RESOLUTION_HALF_WIDTHS = 0.59
# A run that starts or ends within so many widths of an apex does so on the peak's flank.
ON_FLANK_WIDTHS = 1.5
# The drift before a peak is read from two stretches of so many of its widths.
DRIFT_WIDTHS = 2.0


class Parting(NamedTuple):
    """Two neighbours' resolution, and the first one's tail to the valley in its half-widths."""

    resolution: float
    tail: float


@dataclass(frozen=True, eq=False)
class Cluster:
    """Peaks with no flat baseline between them.

    Attributes:
        time: Times of the samples from the cluster's start to its end.
        level: The signal there, for the baseline to rest on; smoothed on the two outer flanks.
        apexes: One for each peak.
        valleys: One between each two apexes.
        partings: For each valley, how far the peaks on either side have come apart.
        cut_short: Whether the run ended before the last peak did.
        ends: The codes of the cluster's start and end.
        noise: How far noise alone takes the signal under a baseline.
    """

    time: Floats
    level: Floats
    apexes: list[Point]
    valleys: list[Point]
    partings: list[Parting]
    cut_short: bool
    ends: str
    noise: float


def find_clusters(trace: Trace, extents: list[Extent], timetable: Timetable) -> list[Cluster]:
    """Gather the peaks that valleys join, and place their cardinal points."""
    stops = [i + 1 for i, extent in enumerate(extents) if extent.valley is None]
    return [
        _cluster(trace, extents[first:stop], timetable) for first, stop in pairwise([0, *stops])
    ]


def _cluster(trace: Trace, extents: list[Extent], timetable: Timetable) -> Cluster:
    start, end = extents[0].start, extents[-1].end
    first, last = extents[0].peak, extents[-1].peak
    front = _smoothed(trace, start, first.top, first.expected)
    rear = _smoothed(trace, last.top + 1, end + 1, last.expected)
    level = np.concatenate((front, trace.values[first.top : last.top + 1], rear))
    level[0], level[-1] = max(level[0], extents[0].front_rim), max(level[-1], extents[-1].rear_rim)
    apexes = [_apex(trace, extent) for extent in extents]
    valleys = [Point(e.valley, trace.at(e.valley)) for e in extents if e.valley is not None]
    partings = [_parting(trace, a.peak, a.end, b.peak) for a, b in pairwise(extents)]
    cut_short = last.cut_short and end == trace.values.size - 1
    ends = "BB"
    if timetable.settings.baseline_correction != "advanced":
        ends = _project(trace, extents, level, timetable)
    time, noise = trace.time[start : end + 1], NOISE_BAND * trace.jitter
    return Cluster(time, level, apexes, valleys, partings, cut_short, ends, noise)


def _project(trace: Trace, extents: list[Extent], level: Floats, timetable: Timetable) -> str:
    """Where the run starts or ends on a flank, lower that end of ``level``; return the codes."""
    first, last = extents[0], extents[-1]
    time, size = trace.time, trace.values.size
    if any(e.peak.width > WIDEST_STEP * e.peak.expected for e in (first, last)):
        # A gradient's hump has no baseline under it to continue.
        return "BB"
    if trace.opens_run and first.start == first.peak.onset == 0 and level[-1] < level[0]:
        if first.peak.top < ON_FLANK_WIDTHS * first.peak.width:
            level[0] = level[-1]
            return "HB"
    elif (
        trace.closes_run
        and last.end == size - 1 < last.peak.top + ON_FLANK_WIDTHS * last.peak.width
    ):
        start, span = time[first.start], DRIFT_WIDTHS * first.peak.width * trace.step
        drift = (
            trace.mean(start - span, start) - trace.mean(start - 2 * span, start - span)
        ) / span
        # Anything steeper than the sensitivity was a peak, not drift.
        drift *= abs(drift) < timetable.sensitivity(start)
        level[-1] = min(level[-1], level[0] + drift * (time[-1] - start))
    return "BB"


def _parting(trace: Trace, before: Candidate, valley: int, after: Candidate) -> Parting:
    rear, front = half_width(trace, before.top, valley), half_width(trace, after.top, valley)
    resolution = RESOLUTION_HALF_WIDTHS * (after.top - before.top) / (rear + front)
    return Parting(resolution, (valley - before.top) / rear)


def _smoothed(trace: Trace, start: int, stop: int, width: float) -> Floats:
    """A baseline through single noisy samples would rest on the lowest of them."""
    reach = round(width / 2)
    low = max(start - reach, 0)
    values = trace.values[low : stop + reach]
    band = NOISE_BAND * trace.jitter
    shift = np.minimum(np.maximum(moving_mean(values, reach) - values, -band), band)
    level: Floats = values + shift
    return level[start - low : stop - low]


def _apex(trace: Trace, extent: Extent) -> Point:
    """The vertex of a parabola fitted to the top: three samples, or more as noise demands."""
    top, values = extent.peak.top, trace.values
    highest = Point(float(trace.time[top]), float(values[top]))
    height = highest.value - min(values[extent.start], values[extent.end])
    share = min(APEX_REACH, 2 * (trace.jitter / height) ** 0.5) if height > 0 else 0.0
    room = min(top - extent.start, extent.end - top)
    reach = max(min(round(share * extent.peak.width), room - 1), 1)
    window = slice(top - reach, top + reach + 1)
    x, y = trace.time[window] - highest.time, values[window] - highest.value
    span = float(x[-1] - x[0])
    bend, slope, value = np.linalg.lstsq(np.vander(x / span, 3), y)[0].tolist()
    shift = -slope / (2 * bend) * span if bend < 0 else np.inf
    if not x[0] < shift < x[-1]:
        return highest
    return Point(highest.time + shift, highest.value + value - slope**2 / (4 * bend))
