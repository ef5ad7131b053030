"""Baseline construction: a thread pulled tight under each cluster, and drop lines to it."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from itertools import pairwise

import numpy as np

from chromd.engine.integration.cardinal import Cluster
from chromd.engine.integration.outline import Outline, Point, on_line
from chromd.engine.integration.settings import IntegrationSettings
from chromd.engine.integration.timetable import Timetable
from chromd.engine.integration.trace import TIE
from chromd.engine.integration.valleys import feet
from chromd.engine.signals import Floats


def construct(
    cluster: Cluster, pegs: list[int], timetable: Timetable, since: float
) -> list[list[Outline]]:
    """Outline a cluster's peaks, in groups that share one straight baseline.

    ``pegs`` are the feet that the baseline mode pins, and ``since`` is the time of the last valley
    before the cluster.
    """
    settings, tops = timetable.settings, [apex.time for apex in cluster.apexes]
    pins, codes = _pins(cluster, pegs, timetable, since)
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
    cluster: Cluster, pegs: list[int], timetable: Timetable, since: float
) -> tuple[list[Point], dict[Point, str]]:
    """The points that the baseline must pass through, and the codes of those that are not B."""
    points = feet(cluster)
    start, end = points[0], points[-1]
    pins = {points[k] for k in pegs}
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
            codes[Point(now, float(np.interp(now, cluster.time, cluster.level)))] = "F"
    return sorted({*pins, *codes}), codes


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
    if start.value - above[lowest] <= TIE * abs(cluster.apexes[first].value - start.value):
        return None
    return Point(float(time[lowest]), float(level[lowest]))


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
    drops = [Point(t, on_line(*line, t)) for t, _ in cluster.valleys[peaks.start : peaks.stop - 1]]
    codes = ends[0] + "V" * len(drops) + ends[1]
    aborted = len(cluster.apexes) - 1 if cluster.cut_short else None
    return [
        Outline(cluster.apexes[k], limits, codes[i : i + 2], "A" if k == aborted else " ")
        for i, (k, limits) in enumerate(
            zip(peaks, pairwise([line[0], *drops, line[1]]), strict=True)
        )
    ]
