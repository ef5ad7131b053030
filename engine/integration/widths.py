"""The expected peak width, which sets the filters and follows the peaks."""

from __future__ import annotations

from collections import deque
from copy import copy
from math import inf

from chromd.engine.integration.timetable import Timetable
from chromd.engine.integration.trace import Trace

# The share of each new peak in the expected width.
WIDTH_WEIGHT = 0.25
# A hump or solvent peak counts as at most so many expected widths, lest it hide what follows.
WIDEST_STEP = 3.0


class ExpectedWidth:
    """Moves forward through one run.

    Attributes:
        points: The width in samples.
    """

    def __init__(self, trace: Trace, timetable: Timetable) -> None:
        self._step, self._most = trace.step, trace.values.size - 1
        self._events = deque(timetable.events("peak_width", "fixed_peak_width", "auto_peak_width"))
        self._fixed = False
        self.points = min((timetable.settings.peak_width_min or 0.0) / self._step, self._most)

    @property
    def next_event_min(self) -> float:
        return self._events[0].time_min if self._events else inf

    def at(self, time: float) -> float:
        """The width at a later time, if no peak comes before it."""
        later = copy(self)
        later._events = self._events.copy()
        later.advance(time)
        return later.points

    def advance(self, time: float) -> None:
        """Apply the events up to a time."""
        while self.next_event_min <= time:
            event = self._events.popleft()
            if isinstance(event.value, float):
                self.points = min(event.value / self._step, self._most)
            if event.event != "peak_width":
                self._fixed = event.event == "fixed_peak_width"

    def follow(self, points: float) -> None:
        """Take account of a peak so many samples wide."""
        if not self._fixed:
            self.points += WIDTH_WEIGHT * (min(points, WIDEST_STEP * self.points) - self.points)
