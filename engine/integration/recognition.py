"""Finding the peaks, and which of them run into each other."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from chromd.engine.integration.accumulators import Rise, climb, descend, next_rise
from chromd.engine.integration.filters import Filtered, apply_filter, scale_for
from chromd.engine.integration.timetable import Timetable
from chromd.engine.integration.trace import Trace
from chromd.engine.integration.widths import ExpectedWidth

# The baseline is back after so many expected widths without a confirmed fall.
FLAT_WIDTHS = 1.5
# A low rise is given up after so many expected widths in which it is not confirmed again.
STALLED_WIDTHS = 2.0
# The share of the distance between inflection points in an LC width; the rest is area / height.
INFLECTION_WEIGHT = 0.3


@dataclass(frozen=True)
class Candidate:
    """A recognised peak, in sample indices.

    Attributes:
        onset: Where the slope first passed the sensitivity.
        risen: Where the rise was confirmed; no valley lies after it.
        top: The highest point.
        turned: Where the fall was confirmed; no valley lies before it.
        settled: Where the fall ended.
        left: Where the baseline or the next rise was certain.
        width: The peak's own width, in samples.
        expected: The width that the filters were set for, in samples.
        filtered: The signal as the filters saw it.
        fused: Whether the next peak began before this one had ended.
        cut_short: Whether the run ended first.
    """

    onset: int
    risen: int
    top: int
    turned: int
    settled: int
    left: int
    width: float
    expected: float
    filtered: Filtered
    fused: bool
    cut_short: bool


class _Filters:
    """The signal at the scale that suits the expected width."""

    def __init__(self, trace: Trace, timetable: Timetable, expected: ExpectedWidth) -> None:
        self._time, self._expected = trace.time, expected
        self._at_scale = cache(lambda scale: apply_filter(trace, scale, timetable))
        expected.advance(trace.time[0])
        self.scale = scale_for(expected.points)

    def at(self, sample: int) -> Filtered:
        self._expected.advance(self._time[min(sample, self._time.size - 1)])
        points = min(self._expected.points, self._time.size - 1)
        if not self.scale.suits(points):
            self.scale = scale_for(points)
        return self._at_scale(self.scale)

    def next_rise(self, sample: int) -> Rise | None:
        """Search on from a sample, changing filters at each width event on the way."""
        while sample < self._time.size:
            filtered = self.at(sample)
            change = int(self._time.searchsorted(self._expected.next_event_min))
            if rise := next_rise(filtered, sample, change):
                return rise
            sample = change
        return None


def recognise(trace: Trace, timetable: Timetable, expected: ExpectedWidth) -> list[Candidate]:
    """Find the peaks in order of time, adapting the filters to their widths."""
    filters = _Filters(trace, timetable, expected)
    last = trace.values.size - 1
    found: list[Candidate] = []
    rise = filters.next_rise(0)
    # A rise that the filter sees as soon as it is full began before the trace did.
    if rise and rise.onset < 2 * filters.scale.filter.reach * filters.scale.bunch:
        rise = rise._replace(onset=0)
    while rise:
        filtered = filters.at(rise.confirmed)
        least = timetable.height_reject(trace.time[min(rise.confirmed, last)])
        upslope = climb(filtered, rise, STALLED_WIDTHS * expected.points, least)
        if upslope is None:
            break
        if upslope.stalled:
            found[-1:] = [replace(peak, fused=False) for peak in found[-1:]]
            rise = filters.next_rise(upslope.stop)
            continue
        bunch, falling = filtered.scale.bunch, upslope.stop
        after = found[-1].top + 2 if found else 1
        top = _top(trace, filtered, max(rise.onset + 1, after), falling)
        settled, stop, following = descend(filtered, falling, FLAT_WIDTHS * expected.points)
        if after <= top < last:
            onset, settled = max(min(rise.onset, top - 1), after - 1), min(settled, last)
            width, typical = _width(trace, onset, top, settled, timetable)
            found.append(
                Candidate(
                    onset=onset,
                    risen=min(rise.confirmed, top - 1),
                    top=top,
                    turned=max(falling - 3 * bunch, top + 1),
                    settled=settled,
                    left=min(stop, last),
                    width=width,
                    expected=expected.points,
                    filtered=filtered,
                    fused=following is not None,
                    cut_short=following is None and stop > last - bunch,
                )
            )
            if typical:
                expected.follow(width)
        rise = following or filters.next_rise(stop)
    return found


def _top(trace: Trace, filtered: Filtered, start: int, stop: int) -> int:
    """The highest sample of the highest bunch, so that one noisy sample cannot be the top."""
    bunch = filtered.scale.bunch
    first = min(-(-start // bunch), stop // bunch - 1)
    sample = (first + int(filtered.values[first : stop // bunch].argmax())) * bunch
    sample += int(trace.values[sample : sample + bunch].argmax())
    # A saturated peak is flat on top; its apex is the middle.
    return sample + int((trace.values[sample:stop] != trace.values[sample]).argmax()) // 2


def _width(
    trace: Trace, onset: int, top: int, settled: int, timetable: Timetable
) -> tuple[float, bool]:
    """Samples across the peak above its higher foot, and whether the filters should follow it.

    They follow neither noise nor a peak that is fused above half its height.
    """
    values = trace.values[onset : settled + 1]
    lower, higher = sorted((values[0], values[-1]))
    height = float(trace.values[top] - higher)
    if height <= 0:
        return 1.0, False
    width = float(np.maximum(values - higher, 0).sum()) / height
    if timetable.settings.technique == "lc":
        # A Gaussian's inflections lie at 0.607 of its height, which noise hides less than slopes.
        inflections = np.count_nonzero(values > higher + 0.607 * height)
        width += INFLECTION_WEIGHT * (int(inflections) - width)
    return width, bool(height > max(timetable.height_reject(trace.time[top]), higher - lower))
