"""Areas that are not one recognised peak each: sums, slices and unassigned areas."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from math import inf

from chromd.engine.integration.forced import Forced, established, forced_at
from chromd.engine.integration.lobes import least_height, lobes
from chromd.engine.integration.outline import (
    Line,
    Outline,
    Point,
    in_order,
    level,
    over,
    overlapping,
    part,
    section,
)
from chromd.engine.integration.settings import TimedEvent
from chromd.engine.integration.timetable import Span, Timetable
from chromd.engine.integration.trace import Trace


def sum_areas(trace: Trace, peaks: list[Outline], timetable: Timetable) -> list[Outline]:
    """Make one peak of those between each ``area_sum`` on and off."""
    for span in timetable.spans("area_sum"):
        kept, members = [], []
        for peak in peaks:
            if not overlapping([peak], *span) or not _can_be_summed(peak, timetable):
                kept.append(peak)
            elif span.holds(peak.apex.time):
                members.append(peak)
            else:
                members.append(part(trace, peak, *span, "V"))
                kept += _outside(trace, peak, span, "V")
        peaks = in_order([*kept, *(_summed(trace, run) for run in _unbroken(members, kept))])
    return peaks


def _can_be_summed(peak: Outline, timetable: Timetable) -> bool:
    return peak.kind != "+" and not timetable.is_on("negative_peak", peak.apex.time)


def _unbroken(members: list[Outline], others: list[Outline]) -> Iterator[list[Outline]]:
    """The runs of members that no other peak interrupts."""
    run: list[Outline] = []
    inside = set(members)
    for peak in in_order([*members, *others]):
        if peak in inside:
            run.append(peak)
        elif run:
            yield run
            run = []
    if run:
        yield run


def _outside(trace: Trace, peak: Outline, span: Span, code: str) -> list[Outline]:
    sides = (-inf, span.start), (span.end, inf)
    return [part(trace, peak, *side, code) for side in sides if overlapping([peak], *side)]


def _summed(trace: Trace, members: list[Outline]) -> Outline:
    line = list(members[0].baseline)
    for peak in members[1:]:
        before, after = line[-1], peak.start
        if before.time < after.time:
            # Between two peaks the baseline bends so as to add no area.
            mean = trace.mean(before.time, after.time)
            middle = 2 * mean - (before.value + after.value) / 2
            line.append(Point((before.time + after.time) / 2, middle))
        line += peak.baseline[before == after :]
    ends = members[0].ends[0] + members[-1].ends[1]
    return _centred(tuple(line), max(peak.height for peak in members), ends, "+")


def _centred(line: Line, height: float, ends: str, kind: str) -> Outline:
    """An area with no apex of its own is reported at its middle."""
    middle = (line[0].time + line[-1].time) / 2
    return Outline(Point(middle, level(line, middle) + height), line, ends, kind=kind)


def slice_areas(
    trace: Trace, peaks: list[Outline], forced: list[Forced], timetable: Timetable
) -> list[Outline]:
    """Replace the peaks from each first ``area_sum_slice`` start to its end by the slices."""
    for starts, end in _series(timetable):
        times = [trace.within(time) for time in (*(event.time_min for event in starts), end)]
        span = Span(times[0], times[-1])
        if span.start == span.end:
            continue
        line = tuple(established(trace, peaks, forced, time, timetable) for time in span)
        kept = [piece for peak in peaks for piece in _outside(trace, peak, span, "F")]
        for event, limits in zip(starts, pairwise(times), strict=True):
            if limits[0] < limits[1]:
                piece = _area_over(trace, section(line, *limits), "FF", "+")
                kept.append(replace(piece, above_only=event.value == "start", always=True))
        peaks = in_order(kept)
    return peaks


def _area_over(trace: Trace, line: Line, ends: str, kind: str) -> Outline:
    return _centred(line, over(trace, line, ends).height, ends, kind)


def _series(timetable: Timetable) -> Iterator[tuple[list[TimedEvent], float]]:
    """The starts of slices that follow one another, and when the last ends."""
    starts: list[TimedEvent] = []
    for event in timetable.events("area_sum_slice"):
        if event.value != "end":
            starts.append(event)
        elif starts:
            yield starts, event.time_min
            starts = []
    if starts:
        yield starts, inf


def add_unassigned(
    trace: Trace, peaks: list[Outline], forced: list[Forced], timetable: Timetable
) -> list[Outline]:
    """Add what stands above the baseline between the peaks, where that is asked for."""
    if not timetable.has("unassigned_peaks"):
        return peaks
    first, last = float(trace.time[0]), float(trace.time[-1])
    feet = [
        established(trace, [], forced, first, timetable),
        *(point for peak in peaks for point in (peak.start, peak.end)),
        established(trace, [], forced, last, timetable),
    ]
    changes = {time for baseline in forced for time in baseline.span}
    changes |= {e.time_min for e in timetable.events("unassigned_peaks", "integration")}
    added = []
    for gap in zip(feet[::2], feet[1::2], strict=True):
        inner = sorted(time for time in changes if gap[0].time < time < gap[1].time)
        for start, end in pairwise([gap[0].time, *inner, gap[1].time]):
            wanted = timetable.is_on("unassigned_peaks", start)
            if start < end and wanted and timetable.value("integration", start, "on") == "on":
                baseline = forced_at(forced, start)
                line = section(baseline.line if baseline else gap, start, end)
                spans = lobes(trace, line, 1, least_height(trace, timetable, start))
                added += [_area_over(trace, section(line, *span), "UU", "U") for span in spans]
    return in_order([*peaks, *added])
