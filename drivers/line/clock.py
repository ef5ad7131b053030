"""What the ways of timing samples have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from itertools import pairwise

import numpy as np

from chromd.drivers.interface import Floats, Gap, Samples
from chromd.drivers.line.rate import RateMeter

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
