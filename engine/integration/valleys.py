"""Which valleys the baseline is pinned to. The others get drop lines."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from chromd.engine.integration.cardinal import Cluster
from chromd.engine.integration.outline import Point, on_line

# So many half-widths past its top a peak has ended, and what came before it no longer counts.
SPENT_TAIL = 6.0
# A hollow valley may lie above the line to the second valley ahead, and above the line between
# the second valleys on both sides, by so many times its depth under its neighbours' line.
AHEAD_ALLOWANCE = 0.125
WIDE_ALLOWANCE = 2.0
# The lines to a valley's two neighbours count this much beside each line to a farther valley.
NEAR_WEIGHT = 0.5
# A run's main peaks are sized by the third tallest, since the first two may be solvent.
MAIN_RANK = 3
# A peak under this share of them is minor.
MINOR_PEAK = 0.025
# A minor peak that is resolved this well from the next leaves no tail to hold their valley up.
BASELINE_RESOLUTION = 1.7
# Beside a larger peak, a valley this close to the thread, as a share of the main peaks, is on it.
RETURNED = 0.007
# Unless the two peaks are resolved, it must also be within this share of the larger of them.
RETURNED_FUSED = 0.01
# So many fused peaks or more stand on a hump if this share of their area lies under their valleys.
HUMP_PEAKS = 15
HUMP_SHARE = 0.5


def main_height(clusters: list[Cluster]) -> float:
    """How far a run's main peaks stand above their higher foot."""
    heights = sorted(
        apex.value - max(start.value, end.value)
        for cluster in clusters
        for apex, (start, end) in zip(cluster.apexes, pairwise(feet(cluster)), strict=True)
    )
    return heights[-MAIN_RANK:][0] if heights else 0.0


def feet(cluster: Cluster) -> list[Point]:
    """A cluster's start, valleys and end."""
    time, level = cluster.time, cluster.level
    return [
        Point(float(time[0]), float(level[0])),
        *cluster.valleys,
        Point(float(time[-1]), float(level[-1])),
    ]


def advanced_pegs(cluster: Cluster) -> list[int]:
    """Every valley that is low among its neighbours, as an index into the feet."""
    points = feet(cluster)
    return [
        k
        for k, parting in enumerate(cluster.partings, start=1)
        if _is_hollow(points, k, back=1 if parting.tail > SPENT_TAIL else 2)
    ]


def resolved_pegs(cluster: Cluster, main: float) -> list[int]:
    """The valleys that overlap does not explain, as indices into the feet."""
    points = feet(cluster)
    pegs = []
    for first, last in pairwise(_thread(points)):
        pegs.append(first)
        hump = _is_hump(cluster, points, first, last, main)
        for k in range(first + 1, last):
            time, value = points[k]
            before, after = (apex.value - value for apex in cluster.apexes[k - 1 : k + 1])
            lift = value - on_line(points[first], points[last], time)
            resolved = cluster.partings[k - 1].resolution > BASELINE_RESOLUTION
            spent = resolved and before < MINOR_PEAK * main
            larger = max(before, after)
            returned = larger > MINOR_PEAK * main and lift < RETURNED * main
            returned = returned and (resolved or lift < RETURNED_FUSED * larger)
            if spent or returned or (hump and _is_low(points, k)):
                pegs.append(k)
    return pegs[1:]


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


def _is_hump(cluster: Cluster, points: list[Point], first: int, last: int, main: float) -> bool:
    """Whether a stretch is mostly unresolved matter, on which its peaks only stand."""
    standing = sum(
        cluster.apexes[k].value - min(points[k].value, points[k + 1].value) > MINOR_PEAK * main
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


def _is_low(points: list[Point], k: int) -> bool:
    """Whether a valley lies under the lines that join the valleys around it, up to two away."""
    near = _above(points, k, 1, 1)
    farther = max(_above(points, k, 2, 1), _above(points, k, 1, 2))
    return near < 0 and farther + NEAR_WEIGHT * near < 0
