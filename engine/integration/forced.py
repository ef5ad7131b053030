"""Baselines that timed events dictate: held, drawn backwards, or through ranges."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from itertools import groupby
from math import inf
from typing import NamedTuple

from chromd.engine.integration.lobes import carve, least_height, on_baseline
from chromd.engine.integration.outline import Line, Outline, Point, level, section
from chromd.engine.integration.settings import RANGES, TimedEvent
from chromd.engine.integration.timetable import Span, Timetable
from chromd.engine.integration.trace import Trace

Group = list[Outline]


class Forced(NamedTuple):
    """The baseline of the peaks whose apex lies in a span, and the code of their limits."""

    span: Span
    line: Line
    code: str


def forced_baselines(trace: Trace, groups: list[Group], timetable: Timetable) -> list[Forced]:
    """Where several cover one time, the first in the list counts."""
    if not timetable.has("baseline_hold", "baseline_backwards", "use_baseline_from_range", *RANGES):
        return []
    peaks = [peak for group in groups for peak in group]
    forced = list(_from_ranges(trace, timetable))
    for time in timetable.times("baseline_backwards"):
        if end := _end_of_cluster(peaks, time):
            forced.insert(0, Forced(Span(time, end.time), (end,), "H"))
    for span in timetable.spans("baseline_hold"):
        held = established(trace, peaks, forced, span.start, timetable)
        forced.insert(0, Forced(span, (held,), "H"))
    return forced


def forced_at(forced: list[Forced], time: float) -> Forced | None:
    return next((baseline for baseline in forced if baseline.span.holds(time)), None)


def established(
    trace: Trace, peaks: list[Outline], forced: list[Forced], time: float, timetable: Timetable
) -> Point:
    """The baseline at a time: the forced one, that of the peak there, or else the signal."""
    if baseline := forced_at(forced, time):
        return Point(time, level(baseline.line, time))
    i = bisect_left(peaks, time, key=lambda peak: peak.end.time)
    if i < len(peaks) and peaks[i].start.time <= time:
        return Point(time, level(peaks[i].baseline, time))
    reach = (timetable.settings.peak_width_min or 0.0) / 2
    return Point(time, trace.mean(time - reach, time + reach))


def impose(
    trace: Trace, groups: list[Group], forced: list[Forced], timetable: Timetable
) -> list[Group]:
    """Put the peaks on the forced baselines. Those that touch on one of them form a group."""
    if not forced:
        return groups
    imposed: list[Group] = []
    previous = None
    for group in groups:
        for baseline, run in groupby(group, lambda peak: forced_at(forced, peak.apex.time)):
            if baseline is None:
                imposed.append(list(run))
                previous = None
                continue
            for peak in _imposed(trace, list(run), baseline, timetable):
                if baseline is previous and imposed[-1][-1].end.time == peak.start.time:
                    imposed[-1].append(peak)
                else:
                    imposed.append([peak])
                previous = baseline
    return imposed


def _imposed(trace: Trace, peaks: Group, forced: Forced, timetable: Timetable) -> Group:
    start, end = peaks[0].start.time, peaks[-1].end.time
    if any(peak.sign < 0 for peak in peaks):
        least = least_height(trace, timetable, start)
        return carve(trace, section(forced.line, start, end), forced.code, least)
    moved = []
    for peak in peaks:
        keeps_valleys = forced.code != "H"
        ends = "".join(c if c == "V" and keeps_valleys else forced.code for c in peak.ends)
        moved.append(on_baseline(trace, peak, forced.line, ends))
    return [peak for peak in moved if peak]


def _end_of_cluster(peaks: list[Outline], time: float) -> Point | None:
    """The first baseline point after the peak that is under way at a time, or comes next."""
    for i in range(bisect_left(peaks, time, key=lambda peak: peak.end.time), len(peaks)):
        if i + 1 == len(peaks) or peaks[i + 1].start.time > peaks[i].end.time:
            return peaks[i].end
    return None


def _from_ranges(trace: Trace, timetable: Timetable) -> Iterator[Forced]:
    """Straight lines from point to point, and level after the last until it is cleared."""
    ranges = [_range_point(trace, e) for e in timetable.events(*RANGES) if not _clears(e)]
    points: list[Point] = []
    for event in timetable.events("use_baseline_from_range", *RANGES):
        if _clears(event):
            if points:
                yield Forced(Span(points[0].time, event.time_min), tuple(points), "F")
            points = []
        elif event.event in RANGES:
            points.append(_range_point(trace, event))
        elif (source := chosen_range(event, [point.time for point in ranges])) is not None:
            points.append(Point(event.time_min, ranges[source].value))
    if points:
        yield Forced(Span(points[0].time, inf), tuple(points), "F")


def _clears(event: TimedEvent) -> bool:
    return event.value == "clear" or (isinstance(event.value, float) and event.value < 0)


def _range_point(trace: Trace, event: TimedEvent) -> Point:
    """The level in the middle of a range; the low one is a standard deviation under it."""
    time, reach = event.time_min, float(event.value or 0.0)
    first, stop = trace.time.searchsorted(time - reach), trace.index(time + reach) + 1
    if stop - first < 3:
        return Point(time, float(trace.values[abs(trace.time - time).argmin()]))
    x, y = trace.time[first:stop], trace.values[first:stop]
    x, mean = x - x.mean(), float(y.mean())
    if event.event == "set_baseline_from_range":
        return Point(time, mean)
    # Drift across the range is not noise.
    return Point(time, mean - float((y - x * (x @ y) / (x @ x)).std()))


def chosen_range(event: TimedEvent, times: list[float]) -> int | None:
    """Which of the ranges at these times a ``use_baseline_from_range`` event means, if any."""
    right = bisect_left(times, event.time_min)
    word = str(event.value)
    index = {"left": right - 1, "right": right}.get(word)
    if index is None:
        index = int(word.removeprefix("range_")) - 1
    return index if 0 <= index < len(times) else None


def missing_ranges(timetable: Timetable) -> Iterator[str]:
    """A warning for each event that points to a range which the method does not have."""
    times = [event.time_min for event in timetable.events(*RANGES) if not _clears(event)]
    for event in timetable.events("use_baseline_from_range"):
        if not _clears(event) and chosen_range(event, times) is None:
            yield (
                f"use_baseline_from_range at {event.time_min:g} min is ignored:"
                f" no set_baseline_from_range matches {event.value!r}"
            )
