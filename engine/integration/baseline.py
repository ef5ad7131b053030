"""Baseline construction: a thread pulled tight under each cluster, and drop lines to it."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from chromd.engine.integration.cardinal import Cluster, Point
from chromd.engine.integration.settings import IntegrationSettings
from chromd.engine.signals import Floats

# Peaks resolved this well leave nothing of themselves in the valley between them.
BASELINE_RESOLUTION = 2.2
# So many half-widths past its top a peak has ended, and what came before it no longer counts.
SPENT_TAIL = 3.0
# A valley within this share of its lesser peak of the lowest one near it is as low as that.
DEEP_VALLEY = 0.05
DEEP_NEIGHBOURS = 4
# The lines to a valley's two neighbours count this much beside each line to a farther valley.
NEAR_WEIGHT = 0.5


@dataclass(frozen=True, eq=False)
class Outline:
    """Where a peak lies.

    Attributes:
        apex: The top of the peak.
        baseline: Points from the peak's start to its end, joined by straight lines.
        ends: The codes of its start and end, such as ``BV``.
        flag: The code's third character.
        kind: The code's fourth character.
        riders: Peaks skimmed off this one.
    """

    apex: Point
    baseline: tuple[Point, ...]
    ends: str
    flag: str = " "
    kind: str = " "
    riders: tuple[Outline, ...] = ()

    @property
    def start(self) -> Point:
        return self.baseline[0]

    @property
    def end(self) -> Point:
        return self.baseline[-1]

    @property
    def height(self) -> float:
        for start, end in pairwise(self.baseline):
            if self.apex.time <= end.time:
                return self.apex.value - on_line(start, end, self.apex.time)
        return 0.0

    def baseline_at(self, time: Floats) -> Floats:
        times, values = zip(*self.baseline, strict=True)
        return np.asarray(np.interp(time, times, values))


def on_line(start: Point, end: Point, time: float) -> float:
    """The value at a time of the straight line through two points."""
    return start.value + (end.value - start.value) * (time - start.time) / (end.time - start.time)


def construct(cluster: Cluster, settings: IntegrationSettings) -> list[list[Outline]]:
    """Outline a cluster's peaks, in groups that share one straight baseline."""
    time, level = cluster.time, cluster.level
    points = [Point(time[0], level[0]), *cluster.valleys, Point(time[-1], level[-1])]
    pegs = [0, *_pegs(cluster, points, settings), len(points) - 1]
    pending = [(points[a], points[b], a, b) for a, b in pairwise(pegs)][::-1]
    groups = []
    while pending:
        start, end, first, stop = pending.pop()
        if not start.time < cluster.apexes[first].time <= cluster.apexes[stop - 1].time < end.time:
            continue
        split = _penetration(cluster, start, end, first, stop, settings)
        if split is None:
            split = _deep_valley(cluster, start, end, first, stop, settings.peak_to_valley_ratio)
        if split is None:
            groups.append(_drop_lines(cluster, start, end, first, stop))
            continue
        middle = first + sum(apex.time < split.time for apex in cluster.apexes[first:stop])
        parts = [(split, end, middle, stop), (start, split, first, middle)]
        pending += [part for part in parts if part[2] < part[3]]
    return groups


def _pegs(cluster: Cluster, points: list[Point], settings: IntegrationSettings) -> list[int]:
    """The valleys that the baseline is pinned to, as indices into ``points``."""
    if settings.baseline_correction not in ("advanced", "resolved"):
        return []
    pegs = []
    for k, parting in enumerate(cluster.partings, start=1):
        if settings.baseline_correction == "advanced":
            pinned = _is_low(points, k, back=1 if parting.tail > SPENT_TAIL else 2)
        else:
            resolved = parting.resolution >= BASELINE_RESOLUTION
            pinned = _is_low(points, k, back=2) and (resolved or _is_deep(cluster, points, k))
        if pinned:
            pegs.append(k)
    return pegs


def _is_low(points: list[Point], k: int, back: int) -> bool:
    """Whether a valley lies under the lines that join the valleys around it, up to two ahead."""
    time, value = points[k]

    def above(before: int, after: int) -> float:
        return value - on_line(points[max(before, 0)], points[min(after, len(points) - 1)], time)

    near = above(k - 1, k + 1)
    return near < 0 and max(above(k - back, k + 1), above(k - 1, k + 2)) + NEAR_WEIGHT * near < 0


def _is_deep(cluster: Cluster, points: list[Point], k: int) -> bool:
    """Whether a valley is level with the lowest of the others around it."""
    value = points[k].value
    others = points[max(k - DEEP_NEIGHBOURS, 0) : k] + points[k + 1 : k + 1 + DEEP_NEIGHBOURS]
    lowest = min(point.value for point in others)
    lesser_peak = min(apex.value for apex in cluster.apexes[k - 1 : k + 1])
    return abs(value - lowest) < DEEP_VALLEY * (lesser_peak - value)


def _penetration(
    cluster: Cluster, start: Point, end: Point, first: int, stop: int, settings: IntegrationSettings
) -> Point | None:
    """The point farthest below the line. A classical baseline yields only to valleys."""
    time: Floats
    if settings.baseline_correction == "classical":
        time, level = np.array(cluster.valleys[first : stop - 1]).reshape(-1, 2).T
    else:
        inside = slice(
            cluster.time.searchsorted(start.time, "right"), cluster.time.searchsorted(end.time)
        )
        time, level = cluster.time[inside], cluster.level[inside]
    if not time.size:
        return None
    slope = (end.value - start.value) / (end.time - start.time)
    above = level - slope * (time - start.time)
    lowest = int(above.argmin())
    return Point(float(time[lowest]), float(level[lowest])) if above[lowest] < start.value else None


def _deep_valley(
    cluster: Cluster, start: Point, end: Point, first: int, stop: int, ratio: float
) -> Point | None:
    """The best resolved valley, if it passes the peak-to-valley ratio."""
    if not ratio or stop - first < 2:
        return None
    heights = [apex.value - on_line(start, end, apex.time) for apex in cluster.apexes[first:stop]]
    best, least = None, 1 / ratio
    for valley, pair in zip(cluster.valleys[first : stop - 1], pairwise(heights), strict=True):
        depth = valley.value - on_line(start, end, valley.time)
        if min(pair) > 0 and depth / min(pair) <= least:
            best, least = valley, depth / min(pair)
    return best


def _drop_lines(cluster: Cluster, start: Point, end: Point, first: int, stop: int) -> list[Outline]:
    feet = [Point(t, on_line(start, end, t)) for t, _ in cluster.valleys[first : stop - 1]]
    codes = "B" + "V" * len(feet) + "B"
    cut_short = cluster.cut_short and stop == len(cluster.apexes)
    return [
        Outline(apex, limits, codes[i : i + 2], "A" if cut_short and i == len(feet) else " ")
        for i, (apex, limits) in enumerate(
            zip(cluster.apexes[first:stop], pairwise([start, *feet, end]), strict=True)
        )
    ]
