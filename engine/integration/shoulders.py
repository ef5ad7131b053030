"""Shoulders: peaks with no valley of their own, which show as a second bend in a flank."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chromd.engine.integration.lobes import NOISE_SPAN, troughs
from chromd.engine.integration.outline import Outline, Point, area, divide, part, profile
from chromd.engine.integration.rejects import is_large_enough
from chromd.engine.integration.settings import Shoulders
from chromd.engine.integration.skims import on_tangent
from chromd.engine.integration.timetable import Span, Timetable
from chromd.engine.integration.trace import Trace, moving_mean
from chromd.engine.signals import Floats

# Slope and curvature are smoothed over this share of the peak's width on either side.
SMOOTHING = 0.08
# A change of slope that comes to less than this share of the peak over its width is no shoulder.
LEAST_BULGE = 0.02


class _Shoulder(NamedTuple):
    """Times: where it parts from the peak, and where it bulges most."""

    foot: float
    apex: float


def part_shoulders(trace: Trace, peaks: list[Outline], timetable: Timetable) -> list[Outline]:
    """Report the shoulders of each peak, where they are asked for and pass the rejects."""
    if timetable.settings.shoulders == "off" and not timetable.has("shoulders", "detect_shoulders"):
        return peaks
    return [piece for peak in peaks for piece in _parted(trace, peak, timetable)]


def _mode(timetable: Timetable, time: float) -> Shoulders:
    mode = timetable.value("shoulders", time, timetable.settings.shoulders)
    switch = timetable.value("detect_shoulders", time, "")
    if switch == "on" and mode == "off":
        return "drop"
    return "off" if switch == "off" else mode


def _parted(trace: Trace, peak: Outline, timetable: Timetable) -> list[Outline]:
    if peak.sign < 0 or peak.height <= 0:
        return [peak]
    dropped = []
    # From the outside in, so that each shoulder ends where the one beyond it starts.
    for shoulder in sorted(
        _find(trace, peak, timetable), key=lambda s: -abs(s.foot - peak.apex.time)
    ):
        mode, rear = _mode(timetable, shoulder.apex), shoulder.apex > peak.apex.time
        pieces = divide(trace, peak, [shoulder.foot], "V")
        if mode == "off" or len(pieces) < 2:
            continue
        inner, outer = pieces if rear else pieces[::-1]
        outer = replace(outer, apex=Point(shoulder.apex, trace.at(shoulder.apex)))
        if mode == "drop":
            if is_large_enough(trace, outer, timetable):
                dropped.append(replace(outer, kind="B" if rear else "F"))
                peak = inner
        elif rider := _skimmed(trace, peak, outer, timetable):
            rider = replace(rider, kind="b" if rear else "f")
            peak = replace(peak, riders=(*peak.riders, rider), kind=peak.kind.strip() or "R")
    return sorted([peak, *dropped], key=lambda piece: piece.start.time)


def _skimmed(trace: Trace, peak: Outline, outer: Outline, timetable: Timetable) -> Outline | None:
    """The tangent that touches the flank on both sides of the shoulder."""
    apex, (start, end) = outer.apex.time, _between_riders(peak, outer.apex.time)
    if not max(start, outer.start.time) < apex < min(end, outer.end.time):
        return None
    rider = replace(part(trace, outer, start, end, "V"), riders=(), apex=outer.apex)
    line = on_tangent(trace, peak, rider, "straight")
    if line is None:
        return None
    rear = apex > peak.apex.time
    far = line.end if rear else line.start
    time, values = trace.between(*sorted((apex, rider.start.time if rear else rider.end.time)))
    near = float(time[((values - far.value) / np.abs(time - far.time)).argmin()])
    rider = part(trace, rider, *((near, np.inf) if rear else (-np.inf, near)), "V")
    mode = timetable.value("tangent_skim_mode", apex, timetable.settings.skim_mode)
    skimmed = on_tangent(trace, peak, rider, mode)
    return skimmed if skimmed and is_large_enough(trace, skimmed, timetable) else None


def _between_riders(peak: Outline, time: float) -> Span:
    start = max((r.end.time for r in peak.riders if r.apex.time < time), default=-np.inf)
    end = min((r.start.time for r in peak.riders if r.apex.time > time), default=np.inf)
    return Span(start, end)


def _find(trace: Trace, peak: Outline, timetable: Timetable) -> Iterator[_Shoulder]:
    time, above = profile(trace, peak)
    time, above = time[1:-1], above[1:-1]
    width = max(area(trace, peak) / 60 / peak.height, trace.step)
    reach = max(round(SMOOTHING * width / trace.step), 1)
    if time.size < 8 * reach:
        return
    slope = np.gradient(moving_mean(moving_mean(above, reach), reach), time)
    curvature = np.gradient(moving_mean(slope, reach), time)
    noise = trace.jitter / trace.step * 2**0.5 / (2 * reach + 1) ** 1.5
    bulge = max(timetable.height_reject(peak.apex.time), LEAST_BULGE * peak.height)
    least = max(timetable.sensitivity(peak.apex.time), NOISE_SPAN * noise, bulge / width)
    # The flanks end at the nearest rider, whose own limits would look like bends.
    start, end = _between_riders(peak, peak.apex.time)
    first, top, stop = time.searchsorted([start, peak.apex.time, end]).tolist()
    front, rear = slice(first, top), slice(top, stop)
    yield from _on_flank(time[front][::-1], slope[front][::-1], curvature[front][::-1], least)
    yield from _on_flank(time[rear], -slope[rear], curvature[rear], least)


def _on_flank(time: Floats, fall: Floats, curvature: Floats, least: float) -> Iterator[_Shoulder]:
    """Going outwards from the apex, the fall eases and then steepens again at a shoulder."""
    if fall.size < 3:
        return
    flats = list(troughs(fall, least))
    for before, flat, after in zip([0, *flats], flats, [*flats[1:], fall.size], strict=False):
        steepest = before + int(fall[before:flat].argmax())
        steep_again = flat + int(fall[flat:after].argmax())
        foot = steepest + int(curvature[steepest:flat].argmax())
        apex = flat + int(curvature[flat : steep_again + 1].argmin())
        yield _Shoulder(float(time[foot]), float(time[apex]))
