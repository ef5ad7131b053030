"""Cardinal points: each cluster's start, apexes, valleys and end."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from chromd.engine.integration.recognition import Candidate
from chromd.engine.integration.trace import Trace, moving_mean
from chromd.engine.signals import Floats

# Smoothing moves no sample by more than this many standard deviations of the noise.
NOISE_BAND = 3.0
FRONT = 1.0
REAR = 1.0
FRONT_E = 0.0
REAR_E = 0.0
SMOOTH = 0.5


class Point(NamedTuple):
    """Minutes, and signal above the trace's offset."""

    time: float
    value: float


@dataclass(frozen=True, eq=False)
class Cluster:
    """Peaks with no baseline between them.

    Attributes:
        time: Times of the samples from the cluster's start to its end.
        level: The signal there with its noise averaged out, for the baseline to rest on.
        apexes: One for each peak.
        valleys: One between each two apexes.
        cut_short: Whether the run ended before the last peak did.
    """

    time: Floats
    level: Floats
    apexes: list[Point]
    valleys: list[Point]
    cut_short: bool


def find_clusters(trace: Trace, found: list[Candidate], *, to_feet: bool) -> list[Cluster]:
    """Group the candidates and place their cardinal points.

    Args:
        to_feet: Follow each cluster outwards past where its slope fell under the sensitivity.
    """
    if not found:
        return []
    last = trace.values.size - 1
    starts = [max(p.onset - to_feet * round(FRONT * p.width + FRONT_E * p.expected), 0) for p in found]
    ends = [min(p.settled + to_feet * round(REAR * p.width + REAR_E * p.expected), last) for p in found]
    if found[-1].cut_short:
        ends[-1] = last
    for i, (before, after) in enumerate(pairwise(found)):
        if before.fused or ends[i] > starts[i + 1]:
            low, high = before.top + 1, after.top
            if not before.fused:
                low = min(max(low, min(starts[i + 1], before.settled)), high - 1)
                high = max(min(high, max(ends[i], after.onset)), low + 1)
            valley = low + int(_level(trace, low, high - 1, before.expected).argmin())
            ends[i] = starts[i + 1] = valley
    clusters, first = [], 0
    for i, peak in enumerate(found):
        if not peak.fused or i == len(found) - 1:
            limits = [starts[first], *ends[first : i + 1]]
            clusters.append(_cluster(trace, found[first : i + 1], limits))
            first = i + 1
    return clusters


def _cluster(trace: Trace, peaks: list[Candidate], limits: list[int]) -> Cluster:
    start, end = limits[0], limits[-1]
    time = trace.time[start : end + 1]
    level = _level(trace, start, end, min(peak.expected for peak in peaks))
    apexes = [vertex(trace.time, trace.values, peak.top) for peak in peaks]
    valleys = [vertex(time, level, valley - start).time for valley in limits[1:-1]]
    points = [Point(valley, float(np.interp(valley, time, level))) for valley in valleys]
    return Cluster(time, level, apexes, points, peaks[-1].cut_short)


def _level(trace: Trace, start: int, end: int, width: float) -> Floats:
    """A baseline through single noisy samples would rest on the lowest of them."""
    reach = round(SMOOTH * width)
    low = max(start - reach, 0)
    values = trace.values[low : end + reach + 1]
    band = NOISE_BAND * trace.jitter
    shift = moving_mean(values, reach) - values
    level: Floats = values + np.minimum(np.maximum(shift, -band), band)
    return level[start - low : end - low + 1]


def vertex(time: Floats, values: Floats, i: int) -> Point:
    """The turning point of the parabola through sample ``i`` and its neighbours, if it is one."""
    if 0 < i < time.size - 1:
        (t0, t1, t2), (y0, y1, y2) = time[i - 1 : i + 2].tolist(), values[i - 1 : i + 2].tolist()
        before, after = (y1 - y0) / (t1 - t0), (y2 - y1) / (t2 - t1)
        if before * after <= 0 and before != after:
            bend = (after - before) / (t2 - t0)
            shift = -(before + bend * (t1 - t0)) / (2 * bend)
            return Point(t1 + shift, y1 - bend * shift**2)
    return Point(float(time[i]), float(values[i]))
