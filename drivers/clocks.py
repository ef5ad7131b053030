"""What the ways of timing samples have in common, and the clock of a polled device."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from itertools import pairwise

import numpy as np

from chromd.drivers.interface import Floats, Gap, Samples
from chromd.drivers.rate_meter import RateMeter

Timed = list[Samples | Gap]
DAMAGED = Gap("unreadable line")


class Clock(ABC):
    """Gives rows their times. A row of NaN stands for a damaged line."""

    def __init__(self, rate_hz: float) -> None:
        self.meter = RateMeter(rate_hz)
        self.rejected = 0
        """Rows that were dropped for their timestamp or counter."""
        self.repeated = 0
        """Those among them whose stamp was the same as the last."""
        self.spliced = False
        """Set before ``feed``: the device paused within the first row, so its halves may not
        belong together."""

    @abstractmethod
    def feed(self, rows: Floats, now: float) -> Timed:
        """Take the rows that had arrived by ``now``. Doubtful ones may be held back."""

    def flush(self) -> Timed:
        """Give up what is held back, since no more will come."""
        return []


class PollClock(Clock):
    """Time is the monotonic clock's when the query was sent."""

    def __init__(self, rate_hz: float) -> None:
        super().__init__(rate_hz)
        self._period_s = 1 / rate_hz
        self._step_s = 0.0
        self._first_at: float | None = None
        self._last_at = math.inf
        self._count = 0

    def feed(self, rows: Floats, now: float) -> Timed:
        if self._first_at is None:
            self._first_at = now
        timed: Timed = [Samples(np.array([now - self._first_at]), rows)]
        # A device that is always slow has another rate; only an unusual wait is a gap.
        step_s, usual_s = now - self._last_at, max(self._period_s, self._step_s)
        if self._count > 1 and step_s > max(1.9 * usual_s, usual_s + 0.1):
            timed.insert(0, Gap("a query was not sent or not answered in time"))
            self._count += round(step_s / usual_s) - 1
        if step_s > 0:
            self._step_s += (step_s - self._step_s) / (1 if self._count == 1 else 8)
        self._last_at, self._count = now, self._count + 1
        self.meter.add(now, self._count)
        return timed


def without_damage(time_s: Floats, rows: Floats) -> Timed:
    """Runs of good rows, with a gap for each run of damaged ones."""
    damaged = np.isnan(rows[:, 0])
    if not damaged.any():
        return [Samples(time_s, rows)] if len(rows) else []
    edges = [0, *(np.flatnonzero(np.diff(damaged)) + 1), len(rows)]
    return [
        DAMAGED if damaged[start] else Samples(time_s[start:end], rows[start:end])
        for start, end in pairwise(edges)
    ]
