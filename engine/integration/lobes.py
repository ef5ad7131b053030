"""Peaks on a baseline that is given: where the signal crosses it, and where it has valleys."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from chromd.engine.integration.outline import (
    Line,
    Outline,
    divide,
    levels,
    over,
    profile,
    section,
)
from chromd.engine.integration.timetable import Span, Timetable
from chromd.engine.integration.trace import Trace
from chromd.engine.signals import Floats

# White noise does not span this many of its standard deviations, however long the run.
NOISE_SPAN = 10.0


def least_height(trace: Trace, timetable: Timetable, time: float) -> float:
    """The least rise that is taken for a peak and not for noise."""
    return max(timetable.height_reject(time), NOISE_SPAN * trace.jitter)


def lobes(trace: Trace, line: Line, sign: int, least: float) -> list[Span]:
    """The spans between crossings in which the signal gets ``least`` above (or below) a line."""
    time, values = trace.between(line[0].time, line[-1].time)
    above = sign * (values - levels(line, time))
    i = np.flatnonzero((above[:-1] > 0) != (above[1:] > 0))
    crossings = time[i] + (time[i + 1] - time[i]) * above[i] / (above[i] - above[i + 1])
    limits = np.concatenate((time[:1], crossings, time[-1:])).tolist()
    tall = np.flatnonzero(np.maximum.reduceat(above, np.concatenate(([0], i + 1))) > least)
    return [Span(limits[k], limits[k + 1]) for k in tall if limits[k] < limits[k + 1]]


def carve(trace: Trace, line: Line, code: str, least: float) -> list[Outline]:
    """The positive and negative peaks on a line, whose two ends have the code."""
    found = sorted((span, sign) for sign in (1, -1) for span in lobes(trace, line, sign, least))
    peaks = []
    for i, (span, sign) in enumerate(found):
        # A crossing is a penetration only where another peak goes on from it.
        joined_before = i > 0 and found[i - 1][0].end == span.start
        joined_after = i + 1 < len(found) and found[i + 1][0].start == span.end
        ends = ("P" if joined_before else code) + ("P" if joined_after else code)
        lobe = over(trace, section(line, *span), ends, "N" if sign < 0 else " ", sign)
        peaks += at_valleys(trace, lobe, least)
    return peaks


def at_valleys(trace: Trace, peak: Outline, least: float) -> list[Outline]:
    """Drop a line at every valley that is ``least`` deep."""
    time, above = profile(trace, peak)
    return divide(trace, peak, [float(time[i]) for i in troughs(above, least)], "V")


def troughs(values: Floats, least: float) -> Iterator[int]:
    """The lowest points with a fall of more than ``least`` before them and such a rise after."""
    steps = np.sign(np.diff(values))
    turns = [0, *(np.flatnonzero(steps[1:] != steps[:-1]) + 1).tolist(), values.size - 1]
    falling, extreme, at = False, -np.inf, 0
    for i, value in zip(turns, values[turns].tolist(), strict=True):
        if value < extreme if falling else value > extreme:
            extreme, at = value, i
        elif abs(value - extreme) > least:
            if falling:
                yield at
            falling, extreme, at = not falling, value, i


def on_baseline(trace: Trace, peak: Outline, line: Line, ends: str) -> Outline | None:
    """Give a peak another baseline. It ends where the signal falls through that."""
    baseline = section(line, peak.start.time, peak.end.time)
    spans = [span for span in lobes(trace, baseline, 1, 0.0) if span.holds(peak.apex.time)]
    if not spans:
        return None
    time, values = trace.between(peak.start.time, peak.end.time)
    sunken = time[values - levels(line, time) < -NOISE_SPAN / 2 * trace.jitter]
    start, end = peak.start.time, peak.end.time
    # Noise about the line is no penetration.
    if (sunken < peak.apex.time).any():
        start, ends = spans[0].start, "P" + ends[1]
    if (sunken > peak.apex.time).any():
        end, ends = spans[0].end, ends[0] + "P"
    return replace(peak, baseline=section(line, start, end), ends=ends)
