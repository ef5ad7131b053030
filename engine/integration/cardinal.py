"""Cardinal points: each cluster's start, apexes, valleys and end."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from chromd.engine.integration.extents import Extent
from chromd.engine.integration.outline import Point
from chromd.engine.integration.recognition import Candidate
from chromd.engine.integration.timetable import Timetable
from chromd.engine.integration.trace import Trace, moving_mean
from chromd.engine.signals import Floats

# Smoothing moves no sample by more than this many standard deviations of the noise.
NOISE_BAND = 3.0
# A parabola describes a peak's top out to this share of its width on either side.
APEX_REACH = 0.2
# A run that starts or ends within so many widths of an apex does so on the peak's flank.
ON_FLANK_WIDTHS = 1.5
# A flank longer than so many expected widths is not a peak's.
WIDEST_FLANK = 4.5
# The baseline is then taken from the feet of so many peaks.
NEAR_FEET = 3


@dataclass(frozen=True, eq=False)
class Cluster:
    """Peaks with no flat baseline between them.

    Attributes:
        time: Times of the samples from the cluster's start to its end.
        level: The signal there, for the baseline to rest on; its outer flanks may be smoothed.
        apexes: One for each peak.
        valleys: One between each two apexes.
        extents: The peaks' samples in the trace.
        cut_short: Whether the run ended before the last peak did.
        ends: The codes of the cluster's start and end.
        noise: How far noise alone takes the signal under a baseline.
    """

    time: Floats
    level: Floats
    apexes: list[Point]
    valleys: list[Point]
    extents: list[Extent]
    cut_short: bool
    ends: str
    noise: float


def find_clusters(trace: Trace, extents: list[Extent], timetable: Timetable) -> list[Cluster]:
    """Gather the peaks that valleys join, and place their cardinal points."""
    stops = [i + 1 for i, extent in enumerate(extents) if extent.valley is None]
    runs = (extents[first:stop] for first, stop in pairwise([0, *stops]))
    return [
        _cluster(trace, run, timetable) for run in runs if not _is_ripple(trace, run, timetable)
    ]


def _is_ripple(trace: Trace, extents: list[Extent], timetable: Timetable) -> bool:
    """Whether a whole cluster is under the height reject, with no event that could lift it."""
    if timetable.settings.events:
        return False
    values = trace.values[extents[0].start : extents[-1].end + 1]
    return bool(values.max() - values.min() < (timetable.settings.height_reject or 0.0))


def _cluster(trace: Trace, extents: list[Extent], timetable: Timetable) -> Cluster:
    start, end = extents[0].start, extents[-1].end
    first, last = extents[0].peak, extents[-1].peak
    # ChemStation's advanced baseline rests on single samples, the run's first and last included.
    on_samples = timetable.settings.baseline_correction == "advanced"
    level = trace.values[start : end + 1].copy()
    if not on_samples:
        level[: first.top - start] = _smoothed(trace, start, first.top, first.expected)
        level[last.top + 1 - start :] = _smoothed(trace, last.top + 1, end + 1, last.expected)
    level[0], level[-1] = max(level[0], extents[0].front_rim), max(level[-1], extents[-1].rear_rim)
    apexes = [_apex(trace, extent) for extent in extents]
    valleys = [Point(e.valley, trace.at(e.valley)) for e in extents if e.valley is not None]
    cut_short = last.cut_short and end == trace.values.size - 1
    ends = "BB"
    if not on_samples:
        front = _level_before_run(trace, extents, timetable)
        rear = _level_after_run(trace, extents, timetable)
        level[0], level[-1] = min(level[0], front), min(level[-1], rear)
        ends = "HB" if front < np.inf else "BB"
    time, noise = trace.time[start : end + 1], NOISE_BAND * trace.jitter
    return Cluster(time, level, apexes, valleys, extents, cut_short, ends, noise)


def _level_before_run(trace: Trace, extents: list[Extent], timetable: Timetable) -> float:
    """Where the run starts on a peak's flank, the lowest foot soon after it; else infinity."""
    peak = extents[0].peak
    if not (trace.opens_run and peak.onset == 0 and _is_on_flank(peak, 0)):
        return np.inf
    level = min(float(trace.values[extent.end]) for extent in extents[:NEAR_FEET])
    return level if trace.values[0] - level > timetable.height_reject(trace.time[0]) else np.inf


def _level_after_run(trace: Trace, extents: list[Extent], timetable: Timetable) -> float:
    """Where the run ends on a peak's flank, the lowest foot before it with the drift carried on."""
    last = trace.values.size - 1
    if not (trace.closes_run and extents[-1].end == last and _is_on_flank(extents[-1].peak, last)):
        return np.inf
    foot = min((extent.start for extent in extents[-NEAR_FEET:]), key=lambda i: trace.values[i])
    start, end = trace.time[foot], trace.time[last]
    rise = trace.at(start) - trace.at(2 * start - end)
    # Anything steeper than the sensitivity was a peak, not drift.
    is_drift = abs(rise) < timetable.sensitivity(start) * (end - start)
    level = trace.at(start) + rise * is_drift
    return level if trace.values[last] - level > timetable.height_reject(end) else np.inf


def _is_on_flank(peak: Candidate, sample: int) -> bool:
    """A gradient's hump, far wider than the peaks, has no baseline under it to carry on."""
    return abs(sample - peak.top) < ON_FLANK_WIDTHS * peak.width <= WIDEST_FLANK * peak.expected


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
    bend, slope, value = _parabola(x / span, y)
    shift = -slope / (2 * bend) * span if bend < 0 else np.inf
    if not x[0] < shift < x[-1]:
        return highest
    return Point(highest.time + shift, highest.value + value - slope**2 / (4 * bend))


def _parabola(x: Floats, y: Floats) -> tuple[float, float, float]:
    """The least-squares coefficients, highest first. Three points need no fit."""
    if x.size > 3:
        bend, slope, value = np.linalg.lstsq(np.vander(x, 3), y)[0].tolist()
        return bend, slope, value
    # The middle point is the origin.
    before, after = float(y[0] / x[0]), float(y[2] / x[2])
    bend = (after - before) / float(x[2] - x[0])
    return bend, after - bend * float(x[2]), 0.0
