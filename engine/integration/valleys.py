"""Which valleys the baseline is pinned to. The others get drop lines."""

from __future__ import annotations

import math
from functools import cache
from itertools import pairwise

import numpy as np

from chromd.engine.integration.cardinal import Cluster
from chromd.engine.integration.extents import Extent, half_width
from chromd.engine.integration.noise import least_noise, quiet_noise
from chromd.engine.integration.outline import Point, on_line
from chromd.engine.integration.settings import IntegrationSettings
from chromd.engine.integration.trace import TIE, Trace
from chromd.engine.signals import Floats

# So many half-widths past its top a peak has ended, and what came before it no longer counts.
SPENT_TAIL = 6.0
# A hollow valley may lie above the line to the second valley ahead, and above the line between
# the second valleys on both sides, by so many times its depth under its neighbours' line.
AHEAD_ALLOWANCE = 0.125
WIDE_ALLOWANCE = 2.0
# In grains: a peak under this height is minor, and a valley this close to the thread is on it.
MINOR_PEAK = 2.0
RETURNED = 0.65
# So is a valley this close to the line between the pinned valleys on either side.
ALIGNED = 0.3
# What falls back by less than this share of its rise is a step or a shoulder, not a minor peak.
LEAST_FALL = 0.08
# A flank ends at this share of its height. Two peaks are resolved if their tops lie this many
# times farther apart than their facing flanks reach.
FLANK_LEVEL = 0.1
RESOLVED = 1.6
# Between peaks that are not, a valley must lie lower, by this power of the room that they have.
FUSED_POWER = 8
# So many fused peaks or more stand on a hump if this share of their area lies under their valleys.
HUMP_PEAKS = 15
HUMP_SHARE = 0.6


def find_pegs(
    trace: Trace, clusters: list[Cluster], settings: IntegrationSettings
) -> list[list[int]]:
    """For each cluster, the valleys that its baseline is pinned to, as indices into the feet."""
    if settings.baseline_correction == "advanced":
        return [_advanced_pegs(trace, cluster) for cluster in clusters]
    if settings.baseline_correction == "resolved" and any(c.valleys for c in clusters):
        grain = _grain(trace, clusters, (settings.peak_width_min or 0.0) / trace.step)
        return [_resolved_pegs(trace, cluster, grain) for cluster in clusters]
    return [[] for _ in clusters]


def _grain(trace: Trace, clusters: list[Cluster], width_points: float) -> float:
    """The least height that matters in a run: the geometric mean of its noise and its peaks.

    The peaks are sized by the second tallest, since the tallest may be the solvent.
    """
    heights = sorted(
        apex.value - max(start.value, end.value)
        for cluster in clusters
        for apex, (start, end) in zip(cluster.apexes, pairwise(feet(cluster)), strict=True)
    )
    noise = max(quiet_noise(trace.values, width_points), least_noise(trace))
    return math.sqrt(noise * max(heights[-2], 0.0))


def feet(cluster: Cluster) -> list[Point]:
    """A cluster's start, valleys and end."""
    time, level = cluster.time, cluster.level
    return [
        Point(float(time[0]), float(level[0])),
        *cluster.valleys,
        Point(float(time[-1]), float(level[-1])),
    ]


def _advanced_pegs(trace: Trace, cluster: Cluster) -> list[int]:
    """Every valley that is low among its neighbours."""
    points = feet(cluster)
    return [
        k
        for k, before in enumerate(cluster.extents[:-1], start=1)
        if _is_hollow(points, k, back=1 if _tail(trace, before) > SPENT_TAIL else 2)
    ]


def _tail(trace: Trace, extent: Extent) -> float:
    """A peak's length from its top to its end, in half-widths."""
    return (extent.end - extent.peak.top) / half_width(trace, extent.peak.top, extent.end)


def _resolved_pegs(trace: Trace, cluster: Cluster, grain: float) -> list[int]:
    """The valleys that overlap does not explain."""
    points = feet(cluster)
    room = cache(lambda k: _room(trace, *cluster.extents[k - 1 : k + 1]))

    def is_within(grains: float, k: int, first: int, last: int) -> bool:
        lift = points[k].value - on_line(points[first], points[last], points[k].time)
        return lift < grains * grain and lift < grains * grain * room(k) ** FUSED_POWER

    pegs = []
    for first, last in pairwise(_thread(points)):
        pegs.append(first)
        hump = _is_hump(cluster, points, first, last, grain)
        for k in range(first + 1, last):
            if (
                (_is_minor(cluster.apexes[k - 1], points[k - 1], points[k], grain) and room(k) > 1)
                or is_within(RETURNED, k, first, last)
                or (hump and _is_hollow(points, k, back=2))
            ):
                pegs.append(k)
    aligned = [
        k
        for first, last in pairwise([*pegs, len(points) - 1])
        for k in range(first + 1, last)
        if is_within(ALIGNED, k, first, last)
    ]
    return sorted(pegs[1:] + aligned)


def _is_minor(apex: Point, start: Point, end: Point, grain: float) -> bool:
    """Whether a peak is too small to leave a tail that could hold the valley after it up."""
    return LEAST_FALL * (apex.value - start.value) < apex.value - end.value < MINOR_PEAK * grain


def _room(trace: Trace, before: Extent, after: Extent) -> float:
    """The distance between two neighbours, as a share of what would resolve them."""
    first, second, floor = before.peak.top, after.peak.top, trace.at(before.valley or 0.0)
    rear = _flank(trace.values[first : before.end + 2], floor)
    front = _flank(trace.values[before.end : second + 1][::-1], floor)
    return (second - first) / (RESOLVED * (rear + front))


def _flank(values: Floats, floor: float) -> float:
    """Samples from a top, with their fraction, until it has all but sunk to a floor."""
    level = floor + (FLANK_LEVEL + TIE) * (values[0] - floor)
    i = int((values < level).argmax())
    if not i:
        return float(values.size)
    return i - float((level - values[i]) / (values[i - 1] - values[i]))


def _thread(points: list[Point]) -> list[int]:
    """The points that a thread touches when it is pulled tight under them all."""
    touched: list[int] = []
    for k, point in enumerate(points):
        while len(touched) > 1:
            before, last = points[touched[-2]], points[touched[-1]]
            if last.value < on_line(before, point, last.time):
                break
            touched.pop()
        touched.append(k)
    return touched


def _is_hump(cluster: Cluster, points: list[Point], first: int, last: int, grain: float) -> bool:
    """Whether a stretch is mostly unresolved matter, on which its peaks only stand."""
    standing = sum(
        cluster.apexes[k].value - min(points[k].value, points[k + 1].value) > MINOR_PEAK * grain
        for k in range(first, last)
    )
    if standing < HUMP_PEAKS:
        return False
    times, values = np.array(points[first : last + 1]).T
    inside = slice(*cluster.time.searchsorted(times[[0, -1]]))
    time, level = cluster.time[inside], cluster.level[inside]
    floor = np.interp(time, times[[0, -1]], values[[0, -1]])
    return bool((np.interp(time, times, values) - floor).sum() > HUMP_SHARE * (level - floor).sum())


def _above(points: list[Point], k: int, back: int, ahead: int) -> float:
    """A valley's height over the line between the valleys so many back and so many ahead."""
    start, end = points[max(k - back, 0)], points[min(k + ahead, len(points) - 1)]
    return points[k].value - on_line(start, end, points[k].time)


def _is_hollow(points: list[Point], k: int, back: int) -> bool:
    """Whether the chain of valleys bends upwards here, by more than it bends down around it."""
    depth = -_above(points, k, 1, 1)
    return (
        depth > 0
        and _above(points, k, 1, 2) < AHEAD_ALLOWANCE * depth
        and _above(points, k, back, 2) < WIDE_ALLOWANCE * depth
    )
