"""Manual events: an analyst's corrections to the finished peak table."""

from __future__ import annotations

from dataclasses import replace
from math import inf

import numpy as np

from chromd.engine.integration.lobes import at_valleys, least_height
from chromd.engine.integration.outline import (
    Line,
    Outline,
    Point,
    area,
    divide,
    in_order,
    level,
    levels,
    over,
    overlapping,
    part,
)
from chromd.engine.integration.rejects import remove
from chromd.engine.integration.settings import ManualEvent
from chromd.engine.integration.skims import CURVE_PIECES
from chromd.engine.integration.timetable import Timetable
from chromd.engine.integration.trace import Trace


class _NoEffectError(Exception):
    """Why an event cannot be applied."""


def apply_manual(
    trace: Trace, peaks: list[Outline], timetable: Timetable
) -> tuple[list[Outline], list[str]]:
    """The peaks after every manual event, and a warning for each that could not be applied."""
    warnings = []
    for event in timetable.settings.manual_events:
        try:
            peaks = in_order(_apply(trace, peaks, event, timetable))
        except _NoEffectError as reason:
            warnings.append(f"manual {event.event} at {event.start_min:g} min is ignored: {reason}")
    return peaks, warnings


def _apply(
    trace: Trace, peaks: list[Outline], event: ManualEvent, timetable: Timetable
) -> list[Outline]:
    if event.end_min is None:
        return _split(trace, peaks, event.start_min)
    start, end = event.start_min, event.end_min
    if event.event == "delete_peak":
        if not any(_tops_in(one, start, end) for peak in peaks for one in (peak, *peak.riders)):
            raise _NoEffectError("no peak has its apex there")
        return remove(peaks, lambda peak: _tops_in(peak, start, end))
    if start < trace.time[0] - trace.step or end > trace.time[-1] + trace.step:
        raise _NoEffectError("it reaches beyond the run")
    line = _point(trace, start, event.start_value), _point(trace, end, event.end_value)
    if line[0].time == line[1].time:
        raise _NoEffectError("it reaches beyond the run")
    if event.event == "tangent_skim":
        return _skim(trace, peaks, line, event, timetable)
    kind, sign = ("n", -1) if event.event == "negative_peak" else ("m", 1)
    drawn = [over(trace, line, "MM", kind, sign)]
    if event.all_valleys:
        drawn = at_valleys(trace, drawn[0], least_height(trace, timetable, start))
    return [*_make_room(trace, peaks, start, end), *_large_enough(trace, drawn, timetable)]


def _tops_in(peak: Outline, start: float, end: float) -> bool:
    return start <= peak.apex.time <= end


def _point(trace: Trace, time: float, value: float | None) -> Point:
    time = trace.within(time)
    return Point(time, trace.at(time) if value is None else value - trace.offset)


def _large_enough(trace: Trace, drawn: list[Outline], timetable: Timetable) -> list[Outline]:
    """Of all the rejects, only the initial area reject applies to what is drawn."""
    least = timetable.settings.area_reject or 0.0
    kept = [peak for peak in drawn if peak.height > 0 and 0 < area(trace, peak) >= least]
    if not kept:
        raise _NoEffectError("it encloses no area, or less than area_reject")
    return kept


def _split(trace: Trace, peaks: list[Outline], time: float) -> list[Outline]:
    hit = overlapping(peaks, time, time)
    if not hit:
        raise _NoEffectError("there is no peak at that time")
    (peak,) = hit
    if overlapping(peak.riders, time, time):
        riders = (piece for rider in peak.riders for piece in divide(trace, rider, [time], "F"))
        pieces = [replace(peak, riders=tuple(riders))]
    else:
        pieces = divide(trace, peak, [time], "F")
    return [*(other for other in peaks if other is not peak), *pieces]


def _make_room(trace: Trace, peaks: list[Outline], start: float, end: float) -> list[Outline]:
    """Remove the peaks whose apex lies in a span, and force their neighbours back out of it."""
    kept = []
    for peak in remove(peaks, lambda peak: _tops_in(peak, start, end)):
        if not overlapping([peak], start, end):
            kept.append(peak)
            continue
        before, after = (-inf, start), (end, inf)
        near, far = (before, after) if peak.apex.time < start else (after, before)
        kept.append(part(trace, peak, *near, "F"))
        kept += [part(trace, rider, *far, "F") for rider in overlapping(peak.riders, *far)]
    return kept


def _skim(
    trace: Trace, peaks: list[Outline], line: Line, event: ManualEvent, timetable: Timetable
) -> list[Outline]:
    """The parent takes over the peaks that lie under the line, and loses what lies above it."""
    start, end = line[0].time, line[-1].time
    under = [peak for peak in overlapping(peaks, start, end) if peak.sign > 0]
    if under and all(_tops_in(peak, start, end) for peak in under):
        limits = under[0].start.time, under[-1].end.time
        beside = [
            p
            for p in peaks
            if p.sign > 0 and (p.end.time == limits[0] or p.start.time == limits[1])
        ]
        under = in_order([*under, *sorted(beside, key=lambda peak: peak.height)[-1:]])
    parents = [peak for peak in under if not _tops_in(peak, start, end)]
    if not parents:
        raise _NoEffectError("no peak lies under it; use draw_baseline")
    parent = max(parents, key=lambda peak: peak.height)
    merged = [peak for peak in under if peak is parent or _tops_in(peak, start, end)]
    baseline = _joined(merged, line)
    rider = over(trace, _curved(line, baseline) if event.exponential else line, "MM")
    (rider,) = _large_enough(
        trace, [replace(rider, kind="x" if event.exponential else "t")], timetable
    )
    riders = _make_room(trace, [one for peak in merged for one in peak.riders], start, end)
    ends = merged[0].ends[0] + merged[-1].ends[1]
    parent = replace(parent, baseline=baseline, ends=ends, kind="R", riders=(*riders, rider))
    others = [peak for peak in peaks if peak not in merged]
    return [*_make_room(trace, others, parent.start.time, parent.end.time), parent]


def _joined(peaks: list[Outline], line: Line) -> Line:
    """The peaks' baselines as one, carried on to the ends of a line that reaches farther."""
    points = list(dict.fromkeys(point for peak in peaks for point in peak.baseline))
    before = line[:1] if line[0].time < points[0].time else ()
    after = line[-1:] if line[-1].time > points[-1].time else ()
    return (*before, *points, *after)


def _curved(line: Line, floor: Line) -> Line:
    """The exponential through a line's ends that decays towards the parent's baseline."""
    first, last = (point.value - level(floor, point.time) for point in line)
    if min(first, last) <= 0:
        raise _NoEffectError("an exponential needs both ends above the parent's baseline")
    time = np.linspace(line[0].time, line[-1].time, CURVE_PIECES + 1)
    values = np.geomspace(first, last, time.size) + levels(floor, time)
    return tuple(map(Point, time.tolist(), values.tolist()))
