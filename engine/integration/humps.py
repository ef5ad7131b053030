"""Narrow peaks on a gradient's hump, which must not be given the hump's area."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

from chromd.engine.integration.extents import Extent
from chromd.engine.integration.lobes import NOISE_SPAN
from chromd.engine.integration.timetable import Timetable
from chromd.engine.integration.trace import Trace

# Peaks whose tops lie within so many expected widths are judged together.
NEIGHBOURS = 4.0
# A narrow peak has ended so many expected widths before its top, and after it.
FRONT_WIDTHS = 1.7
REAR_WIDTHS = 2.3
# A neighbour that is still falling so many expected widths from its top is the hump itself.
BROAD = 4.0
# A hump reaches at least so many expected widths from the peak,
HUMP_WIDTHS = 8.0
# and lifts the peak's foot by at least this share of the peak's height.
HUMP_LIFT = 0.2
# Carried on under the peak, its two sides meet within this share of the peak's height. Those of
# an overloaded peak or a solvent's tail do not.
SIDES_MEET = 0.3


def off_humps(trace: Trace, extents: list[Extent], timetable: Timetable) -> list[Extent]:
    """End narrow peaks at their own feet where something far broader lies under them."""
    placed = list(extents)
    stops = [
        i + 1 for i, (a, b) in enumerate(pairwise(extents)) if not _are_neighbours(trace, a, b)
    ]
    for first, stop in pairwise([0, *stops, len(extents)]):
        head, tail = extents[first].peak, extents[stop - 1].peak
        start = head.top - max(round(FRONT_WIDTHS * head.expected), 2)
        end = tail.top + max(round(REAR_WIDTHS * head.expected), 2)
        before = placed[first - 1] if first else None
        after = extents[stop] if stop < len(extents) else None
        start = max(start, before.peak.top + 1) if before else start
        end = min(end, after.peak.top - 1) if after else end
        height = _height_over_sides(trace, extents[first:stop], start, end)
        if height <= timetable.height_reject(trace.time[head.top]):
            continue
        front = _lift(trace, extents[first], start, before if before and before.valley else None)
        rear = _lift(trace, extents[stop - 1], end, after if extents[stop - 1].valley else None)
        if min(front, rear) < 0 or max(front, rear) < HUMP_LIFT * height:
            continue
        placed[first] = replace(placed[first], start=start)
        placed[stop - 1] = replace(placed[stop - 1], end=end, valley=None)
        if before:
            placed[first - 1] = replace(before, end=min(before.end, start), valley=None)
        if after:
            placed[stop] = replace(after, start=max(after.start, end))
    return placed


def _are_neighbours(trace: Trace, before: Extent, after: Extent) -> bool:
    distance = after.peak.top - before.peak.top
    if before.valley is None or distance >= NEIGHBOURS * before.peak.expected:
        return False
    return not (_is_hump(trace, before, before.start) or _is_hump(trace, after, after.end))


def _is_hump(trace: Trace, extent: Extent, limit: int) -> bool:
    """Whether a flank is still falling as fast far from its top as it does near it."""
    top, width = extent.peak.top, extent.peak.expected
    if abs(limit - top) < BROAD * width:
        return False
    near, far = (
        top + round(share * width) * (1 if limit > top else -1) for share in (BROAD / 2, BROAD)
    )
    values = trace.values
    return bool(values[top] - values[near] < values[near] - values[far] + NOISE_SPAN * trace.jitter)


def _height_over_sides(trace: Trace, run: list[Extent], start: int, end: int) -> float:
    """How far peaks stand above the signal on both sides, carried on; 0 if the sides differ."""
    values, step = trace.values, max(round(run[0].peak.expected), 1)
    if start < step or end + step >= values.size:
        return 0.0
    top = max((extent.peak.top for extent in run), key=lambda i: values[i])
    front = values[start] + (values[start] - values[start - step]) * (top - start) / step
    rear = values[end] + (values[end] - values[end + step]) * (end - top) / step
    height = float(values[top] - max(front, rear))
    return height if abs(front - rear) < SIDES_MEET * height else 0.0


def _lift(trace: Trace, extent: Extent, foot: int, joined: Extent | None) -> float:
    """How far a hump on one side lifts a peak's foot; negative if a taller peak's flank does."""
    values, peak = trace.values, extent.peak
    in_front = foot < peak.top
    limit = extent.start if in_front else extent.end
    if joined and abs(limit - peak.top) < HUMP_WIDTHS * peak.expected:
        limit = joined.start if in_front else joined.end
        if not _is_hump(trace, joined, limit):
            return -1.0 if values[joined.peak.top] > values[peak.top] else 0.0
    if abs(limit - peak.top) < HUMP_WIDTHS * peak.expected:
        return 0.0
    return max(float(values[foot] - values[limit]), 0.0)
