"""Skims: small peaks that ride on the flank of a large one."""

from __future__ import annotations

import math
from bisect import bisect_right
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chromd.engine.integration.outline import Outline, Point, on_line
from chromd.engine.integration.settings import SkimMode
from chromd.engine.integration.timetable import Timetable
from chromd.engine.integration.trace import Trace
from chromd.engine.signals import Floats

# An exponential is stored as this many straight pieces, which hold its area to 0.1 %.
CURVE_PIECES = 32
# A flank's foot is where its slope has eased to this share of height over width,
FOOT_SLOPE = 0.5
# within so many widths of the valley: what lies beyond a front is not the peak's, but a tail is.
FOOT_FRONT = 3.0
FOOT_TAIL = 0.4
# It lies no higher above the valley than this share of the peak.
FOOT_HEIGHT = 0.1
# The flank's decay is measured over this share of the peak's width, inwards from its foot.
DECAY_SPAN = 0.4


def skim(trace: Trace, groups: list[list[Outline]], timetable: Timetable) -> list[Outline]:
    """The peaks in order, with the riders taken into their parents."""
    settings, peaks = timetable.settings, [peak for group in groups for peak in group]
    ratios = settings.tail_skim_height_ratio or settings.front_skim_height_ratio
    if not (ratios or timetable.has("solvent_peak_slope", "tail_tangent_skim")):
        return peaks
    solvents = _solvents(trace, peaks, timetable)
    return [peak for group in groups for peak in _skim_group(trace, group, solvents, timetable)]


def _solvents(trace: Trace, peaks: list[Outline], timetable: Timetable) -> dict[Outline, float]:
    """The solvent peaks, each with the time until which all that follows it is skimmed."""
    solvents = {peak: math.inf for peak in peaks if _is_solvent(trace, peak, timetable)}
    for span in timetable.spans("tail_tangent_skim"):
        i = bisect_right(peaks, span.start, key=lambda peak: peak.end.time)
        if i < len(peaks) and peaks[i].start.time < span.end:
            solvents[peaks[i]] = span.end
    return solvents


def _skim_group(
    trace: Trace, group: list[Outline], solvents: dict[Outline, float], timetable: Timetable
) -> list[Outline]:
    """Give each peak, solvents first and then by height, the neighbours that ride on it."""
    if any(timetable.is_on("negative_peak", peak.apex.time) or peak.sign < 0 for peak in group):
        return group
    settings = timetable.settings
    heights = [peak.height for peak in group]
    free = [True] * len(group)
    parents = []

    def riders(parent: int, side: int, ratio: float, until: float) -> list[Outline]:
        taken = []
        i = parent + side
        while 0 <= i < len(group) and free[i]:
            foot = group[i].start if side > 0 else group[i].end
            small = ratio > 0 and heights[parent] > ratio * heights[i]
            valley = trace.at(foot.time) - foot.value
            if not (
                foot.time < until or (small and heights[i] < settings.skim_valley_ratio * valley)
            ):
                break
            taken.append(group[i])
            free[i] = False
            i += side
        return taken

    for i in sorted(range(len(group)), key=lambda i: (group[i] not in solvents, -heights[i])):
        if free[i]:
            free[i] = False
            front = riders(i, -1, settings.front_skim_height_ratio, -math.inf)
            tail = riders(i, 1, settings.tail_skim_height_ratio, solvents.get(group[i], -math.inf))
            mode = timetable.value("tangent_skim_mode", group[i].apex.time, settings.skim_mode)
            parent = _carry(trace, group[i], front, tail, mode)
            parents.append(replace(parent, kind="S") if group[i] in solvents else parent)
    return sorted(parents, key=lambda peak: peak.apex.time)


def _is_solvent(trace: Trace, peak: Outline, timetable: Timetable) -> bool:
    slope = timetable.value("solvent_peak_slope", peak.apex.time, math.inf)
    if slope == math.inf or peak.apex.time <= peak.start.time:
        return False
    time, values = trace.between(peak.start.time, peak.apex.time)
    return float((np.diff(values) / np.diff(time)).max()) / 60 > slope


def _carry(
    trace: Trace,
    parent: Outline,
    front: list[Outline],
    tail: list[Outline],
    mode: SkimMode,
) -> Outline:
    """Stretch the parent under its riders, which are listed outwards from it."""
    if not front and not tail:
        return parent
    first, last = [parent, *front][-1], [parent, *tail][-1]
    riders: list[Outline] = []
    for side in filter(None, (front, tail)):
        if mode == "new_exponential":
            riders += _on_one_curve(trace, parent, side)
        else:
            riders += filter(None, (on_tangent(trace, parent, r, mode) for r in side))
    # A forced baseline may bend under the group.
    bends = sorted(point for peak in (parent, *front, *tail) for point in peak.baseline[1:-1])
    baseline = (first.start, *bends, last.end)
    return Outline(parent.apex, baseline, parent.ends, last.flag, "R", tuple(riders))


def _above(trace: Trace, parent: Outline, start: float, end: float) -> tuple[Floats, Floats]:
    """Signal over the parent's baseline from ``start`` to ``end``, which may run backwards."""
    time, values = trace.between(min(start, end), max(start, end))
    order = 1 if start < end else -1
    return time[::order], (values - _floor(parent, time))[::order]


def _floor(parent: Outline, time: Floats) -> Floats:
    slope = (parent.end.value - parent.start.value) / (parent.end.time - parent.start.time)
    return parent.start.value + slope * (time - parent.start.time)


def _limits(parent: Outline, rider: Outline) -> tuple[float, float]:
    """The rider's limit towards the parent, and the one away from it."""
    if rider.apex.time > parent.apex.time:
        return rider.start.time, rider.end.time
    return rider.end.time, rider.start.time


class _Flank(NamedTuple):
    """A parent's flank, continued outwards from its foot. The rate is per minute."""

    foot: float
    height: float
    rate: float

    def at(self, time: Floats) -> Floats:
        heights: Floats = self.height * np.exp(-self.rate * np.abs(time - self.foot))
        return heights


def _flank(trace: Trace, parent: Outline, valley: float, limit: float) -> _Flank:
    """Fit the flank between a valley and a limit. In the valley itself the slope is nil."""
    time, above = _above(trace, parent, valley, limit)
    distance = np.abs(time - valley)
    half = min(int((above > (above[0] + above[-1]) / 2).argmax()), time.size - 2)
    width = 2 * float(distance[-1] - distance[half])
    foot = 0
    if limit == parent.apex.time:
        slope = FOOT_SLOPE * (above[-1] - above[0]) / width
        room = distance[:-1] <= width * (FOOT_FRONT if valley < limit else FOOT_TAIL)
        room &= above[:-1] <= above[0] + FOOT_HEIGHT * max(above[-1] - above[0], 0)
        foot = int((above - slope * distance)[:-1][room].argmin())
    height, span = float(above[foot]), DECAY_SPAN * width
    if height <= 0:
        return _Flank(float(time[foot]), 0.0, 0.0)
    inner = max(float(np.interp(distance[foot] + span, distance, above)), height)
    if inner == height:
        # The flank is level here, so only the whole of it tells how fast it decays.
        inner, span = max(float(above[half]), height), max(distance[half] - distance[foot], span)
    return _Flank(float(time[foot]), height, math.log(inner / height) / span)


def _on_one_curve(trace: Trace, parent: Outline, riders: list[Outline]) -> list[Outline]:
    """Continue the parent's flank as an exponential, and drop lines to it.

    Where the curve meets the signal the rider ends, and the next one gets a new curve.
    """
    skimmed = []
    flank, limit = None, parent.apex.time
    for rider in riders:
        near, far = _limits(parent, rider)
        if flank is None and near != limit:
            flank = _flank(trace, parent, near, limit)
            near = flank.foot
        time, above = _above(trace, parent, rider.apex.time, far)
        under = above < flank.at(time) if flank else above < np.inf
        if under.any():
            far = float(time[under.argmax()])
        if flank and not under[0]:
            time = np.linspace(min(near, far), max(near, far), CURVE_PIECES + 1)
            skimmed.append(_rider(parent, rider, time, flank.at(time), "E"))
            limit = far
        if under.any():
            flank = None
    return skimmed


def on_tangent(trace: Trace, parent: Outline, rider: Outline, mode: SkimMode) -> Outline | None:
    """The line or exponential from the valley that touches the signal beyond the rider."""
    near, far = _limits(parent, rider)
    height = trace.at(near) - on_line(parent.start, parent.end, near)
    time, above = _above(trace, parent, rider.apex.time, far)
    if near == rider.apex.time:
        return None
    distance = np.abs(time - near)
    touch = int(((above - height) / distance).argmin())
    if not touch:
        return None
    left = float(above[touch])
    # Near the baseline an exponential has nothing to decay from.
    least = 3 * trace.jitter if mode == "standard" else 0.0
    if mode == "straight" or min(height, left) <= least:
        times, curve, kind = np.array([near, time[touch]]), np.array([height, left]), "T"
    else:
        times = np.linspace(near, time[touch], CURVE_PIECES + 1)
        curve = np.geomspace(height, left, CURVE_PIECES + 1)
        kind = "T" if mode == "standard" else "X"
    order = 1 if near < far else -1
    return _rider(parent, rider, times[::order], curve[::order], kind)


def _rider(parent: Outline, rider: Outline, time: Floats, curve: Floats, kind: str) -> Outline:
    values = curve + _floor(parent, time)
    return replace(rider, baseline=tuple(map(Point, time.tolist(), values.tolist())), kind=kind)
