"""Baseline construction: a thread pulled tight under each cluster, and drop lines to it."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from itertools import pairwise

import numpy as np

from chromd.engine.integration.cardinal import Cluster
from chromd.engine.integration.outline import Outline, Point, on_line
from chromd.engine.integration.settings import IntegrationSettings
from chromd.engine.integration.timetable import Timetable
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


def construct(cluster: Cluster, timetable: Timetable, since: float) -> list[list[Outline]]:
    """Outline a cluster's peaks, in groups that share one straight baseline.

    ``since`` is the time of the last valley before the cluster.
    """
    settings, tops = timetable.settings, [apex.time for apex in cluster.apexes]
    pins, codes = _pins(cluster, timetable, since)
    pending = list(pairwise(pins))[::-1]
    groups = []
    while pending:
        start, end = pending.pop()
        first, stop = bisect_right(tops, start.time), bisect_left(tops, end.time)
        if first >= stop:
            continue
        split = _penetration(cluster, start, end, first, stop, settings)
        if split and settings.baseline_correction in ("classical", "no_penetration"):
            if on_line(start, end, split.time) - split.value > cluster.noise:
                codes[split] = "P"
        elif split is None and not timetable.is_on("tail_tangent_skim", tops[stop - 1]):
            split = _deep_valley(cluster, start, end, first, stop, settings.peak_to_valley_ratio)
        if split is None:
            ends = codes.get(start, "B") + codes.get(end, "B")
            groups.append(_drop_lines(cluster, (start, end), range(first, stop), ends))
        else:
            pending += [(split, end), (start, split)]
    return groups


def _pins(
    cluster: Cluster, timetable: Timetable, since: float
) -> tuple[list[Point], dict[Point, str]]:
    """The points that the baseline must pass through, and the codes of those that are not B."""
    time, level = cluster.time, cluster.level
    start, end = Point(float(time[0]), float(level[0])), Point(float(time[-1]), float(level[-1]))
    points = [start, *cluster.valleys, end]
    pins = {points[k] for k in _pegs(cluster, points, timetable.settings)}
    codes = {start: cluster.ends[0], end: cluster.ends[1]}
    if timetable.settings.events:
        pins = {pin for pin in pins if not timetable.is_on("tail_tangent_skim", pin.time)}
        for valley in cluster.valleys:
            is_next = timetable.times("baseline_next_valley", since, valley.time)
            if timetable.is_on("baseline_at_valleys", valley.time) or (
                is_next and not timetable.is_on("area_sum", valley.time)
            ):
                pins.add(valley)
            since = valley.time
        for now in timetable.times("baseline_now", start.time, end.time):
            codes[Point(now, float(np.interp(now, time, level)))] = "F"
    return sorted({*pins, *codes}), codes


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


def _drop_lines(
    cluster: Cluster, line: tuple[Point, Point], peaks: range, ends: str
) -> list[Outline]:
    feet = [Point(t, on_line(*line, t)) for t, _ in cluster.valleys[peaks.start : peaks.stop - 1]]
    codes = ends[0] + "V" * len(feet) + ends[1]
    aborted = len(cluster.apexes) - 1 if cluster.cut_short else None
    return [
        Outline(cluster.apexes[k], limits, codes[i : i + 2], "A" if k == aborted else " ")
        for i, (k, limits) in enumerate(
            zip(peaks, pairwise([line[0], *feet, line[1]]), strict=True)
        )
    ]
