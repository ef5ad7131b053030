"""Skims: small peaks that ride on the flank of a large one."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chromd.engine.integration.baseline import Outline, on_line
from chromd.engine.integration.cardinal import Point
from chromd.engine.integration.settings import IntegrationSettings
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


def skim(trace: Trace, group: list[Outline], settings: IntegrationSettings) -> list[Outline]:
    """Give each peak of a group, tallest first, the neighbours that ride on it."""
    if not (settings.tail_skim_height_ratio or settings.front_skim_height_ratio or settings.events):
        return group
    heights = [peak.height for peak in group]
    free = [True] * len(group)
    parents = []

    def riders(parent: int, side: int, ratio: float, forced: bool) -> list[Outline]:
        taken = []
        i = parent + side
        while 0 <= i < len(group) and free[i]:
            foot = group[i].start if side > 0 else group[i].end
            small = ratio > 0 and heights[parent] > ratio * heights[i]
            valley = trace.at(foot.time) - foot.value
            if not (forced or (small and heights[i] < settings.skim_valley_ratio * valley)):
                break
            taken.append(group[i])
            free[i] = False
            i += side
        return taken

    for i in sorted(range(len(group)), key=lambda i: -heights[i]):
        if free[i]:
            free[i] = False
            solvent = _is_solvent(trace, group[i], settings)
            front = riders(i, -1, settings.front_skim_height_ratio, False)
            tail = riders(i, 1, settings.tail_skim_height_ratio, solvent)
            parent = _carry(trace, group[i], front, tail, settings)
            parents.append(replace(parent, kind="S") if solvent else parent)
    return sorted(parents, key=lambda peak: peak.apex.time)


def _is_solvent(trace: Trace, peak: Outline, settings: IntegrationSettings) -> bool:
    past = [
        event
        for event in settings.events
        if event.event == "solvent_peak_slope" and event.time_min <= peak.apex.time
    ]
    if not past:
        return False
    time, values = trace.between(peak.start.time, peak.apex.time)
    steepest = float((np.diff(values) / np.diff(time)).max()) / 60
    return steepest > max(reversed(past), key=lambda event: event.time_min).value


def _carry(
    trace: Trace,
    parent: Outline,
    front: list[Outline],
    tail: list[Outline],
    settings: IntegrationSettings,
) -> Outline:
    """Stretch the parent under its riders, which are listed outwards from it."""
    if not front and not tail:
        return parent
    first, last = [parent, *front][-1], [parent, *tail][-1]
    riders: list[Outline] = []
    for side in filter(None, (front, tail)):
        if settings.skim_mode == "new_exponential":
            riders += _on_one_curve(trace, parent, side)
        else:
            riders += filter(None, (_on_tangent(trace, parent, r, settings) for r in side))
    return Outline(parent.apex, (first.start, last.end), parent.ends, last.flag, "R", tuple(riders))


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


def _on_tangent(
    trace: Trace, parent: Outline, rider: Outline, settings: IntegrationSettings
) -> Outline | None:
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
    least = 3 * trace.jitter if settings.skim_mode == "standard" else 0.0
    if settings.skim_mode == "straight" or min(height, left) <= least:
        times, curve, kind = np.array([near, time[touch]]), np.array([height, left]), "T"
    else:
        times = np.linspace(near, time[touch], CURVE_PIECES + 1)
        curve = np.geomspace(height, left, CURVE_PIECES + 1)
        kind = "T" if settings.skim_mode == "standard" else "X"
    order = 1 if near < far else -1
    return _rider(parent, rider, times[::order], curve[::order], kind)


def _rider(parent: Outline, rider: Outline, time: Floats, curve: Floats, kind: str) -> Outline:
    values = curve + _floor(parent, time)
    return replace(rider, baseline=tuple(map(Point, time.tolist(), values.tolist())), kind=kind)
