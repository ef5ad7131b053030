"""Where a peak lies, and how it is cut to new limits."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from chromd.engine.integration.trace import Trace
from chromd.engine.signals import Floats


class Point(NamedTuple):
    """Minutes, and signal above the trace's offset."""

    time: float
    value: float


Line = tuple[Point, ...]
"""Points in order of time, joined by straight lines."""


@dataclass(frozen=True, eq=False)
class Outline:
    """Where a peak lies.

    Attributes:
        apex: The top of the peak; the bottom of a negative one.
        baseline: From the peak's start to its end.
        ends: The codes of its start and end, such as ``BV``.
        flag: The code's third character.
        kind: The code's fourth character.
        riders: Peaks skimmed off this one.
        sign: -1 for a negative peak, whose area and height are reported as positive.
        above_only: Whether signal under the baseline is left out, not subtracted.
        always: Whether it is reported whatever its size, as a slice is.
    """

    apex: Point
    baseline: Line
    ends: str
    flag: str = " "
    kind: str = " "
    riders: tuple[Outline, ...] = ()
    sign: int = 1
    above_only: bool = False
    always: bool = False

    @property
    def start(self) -> Point:
        return self.baseline[0]

    @property
    def end(self) -> Point:
        return self.baseline[-1]

    @property
    def height(self) -> float:
        return self.sign * (self.apex.value - level(self.baseline, self.apex.time))

    def baseline_at(self, time: Floats) -> Floats:
        return levels(self.baseline, time)


def on_line(start: Point, end: Point, time: float) -> float:
    """The value at a time of the straight line through two points."""
    return start.value + (end.value - start.value) * (time - start.time) / (end.time - start.time)


def level(line: Line, time: float) -> float:
    """A line's value at a time; beyond its ends it runs level."""
    if time <= line[0].time:
        return line[0].value
    for start, end in pairwise(line):
        if time <= end.time:
            return on_line(start, end, time)
    return line[-1].value


def levels(line: Line, time: Floats) -> Floats:
    times, values = zip(*line, strict=True)
    return np.asarray(np.interp(time, times, values))


def section(line: Line, start: float, end: float) -> Line:
    """The part of a line between two times."""
    inner = (point for point in line if start < point.time < end)
    return (Point(start, level(line, start)), *inner, Point(end, level(line, end)))


def profile(trace: Trace, peak: Outline) -> tuple[Floats, Floats]:
    """Times, and the peak's height over its baseline with its riders taken off."""
    time, values = trace.between(peak.start.time, peak.end.time)
    for rider in peak.riders:
        under = slice(*time.searchsorted([rider.start.time, rider.end.time]))
        values[under] = rider.baseline_at(time[under])
    return time, peak.sign * (values - peak.baseline_at(time))


def area(trace: Trace, peak: Outline) -> float:
    """Unit x seconds between signal and baseline, less the riders."""
    if peak.above_only:
        time, above = profile(trace, peak)
        above = np.maximum(above, 0)
        return 30 * float(np.diff(time) @ (above[1:] + above[:-1]))
    under = sum((b.time - a.time) * (a.value + b.value) / 2 for a, b in pairwise(peak.baseline))
    whole = 60 * peak.sign * (trace.area(peak.start.time, peak.end.time) - under)
    return float(whole - sum(area(trace, rider) for rider in peak.riders))


def with_apex(trace: Trace, peak: Outline) -> Outline:
    """Put the apex at the point farthest from the baseline."""
    time, above = profile(trace, peak)
    top = int(above.argmax())
    value = level(peak.baseline, time[top]) + peak.sign * above[top]
    return replace(peak, apex=Point(float(time[top]), float(value)))


def over(trace: Trace, line: Line, ends: str, kind: str = " ", sign: int = 1) -> Outline:
    """All that stands on a line, as one peak."""
    return with_apex(trace, Outline(line[0], line, ends, kind=kind, sign=sign))


def part(trace: Trace, peak: Outline, start: float, end: float, code: str) -> Outline:
    """The part of a peak within a span that overlaps it. A new limit gets the code."""
    start, end = max(start, peak.start.time), min(end, peak.end.time)
    same_start, same_end = start == peak.start.time, end == peak.end.time
    if same_start and same_end:
        return peak
    riders = (
        part(trace, rider, start, end, code) for rider in overlapping(peak.riders, start, end)
    )
    piece = replace(
        peak,
        baseline=section(peak.baseline, start, end),
        ends=(peak.ends[0] if same_start else code) + (peak.ends[1] if same_end else code),
        flag=peak.flag if same_end else " ",
        riders=tuple(riders),
    )
    return piece if start <= peak.apex.time <= end else with_apex(trace, piece)


def divide(trace: Trace, peak: Outline, times: Sequence[float], code: str) -> list[Outline]:
    """Drop a line at each of the times, which are in order, that lies inside the peak."""
    inside = dict.fromkeys(time for time in times if peak.start.time < time < peak.end.time)
    limits = [peak.start.time, *inside, peak.end.time]
    return [part(trace, peak, start, end, code) for start, end in pairwise(limits)]


def overlapping(peaks: Iterable[Outline], start: float, end: float) -> list[Outline]:
    return [peak for peak in peaks if peak.start.time < end and start < peak.end.time]


def in_order(peaks: Iterable[Outline]) -> list[Outline]:
    return sorted(peaks, key=lambda peak: peak.start.time)
