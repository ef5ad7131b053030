"""Averaging a fast device down to a method's rate."""

from __future__ import annotations

import numpy as np

from chromd.drivers import Samples

# In bins; keeps a sample that lies on an edge out of the bin before.
ON_THE_EDGE = 1e-6


class Averager:
    """The mean time and value of each bin of ``1 / rate_hz`` from zero, however samples come.

    A bin with a missing reading has none itself: the mean of the rest would be too low.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._bin = np.empty(0)
        # Of the open bin: the count, then the sums of the times and of each channel.
        self._sums: np.ndarray | None = None

    def push(self, samples: Samples) -> Samples | None:
        """Return the bins that are now full."""
        bins = np.r_[self._bin, np.floor(samples.time_s * self._rate_hz + ON_THE_EDGE)]
        rows = np.column_stack([np.ones(samples.time_s.size), samples.time_s, samples.values])
        if self._sums is not None:
            rows = np.vstack([self._sums, rows])
        sums = np.add.reduceat(rows, np.r_[0, np.flatnonzero(np.diff(bins)) + 1])
        self._bin, self._sums = bins[-1:], sums[-1:]
        return _means(sums[:-1])

    def flush(self) -> Samples | None:
        """Return the open bin, before a gap or at the end."""
        sums, self._bin, self._sums = self._sums, np.empty(0), None
        return None if sums is None else _means(sums)


def _means(sums: np.ndarray) -> Samples | None:
    means = sums[:, 1:] / sums[:, :1]
    return Samples(means[:, 0].copy(), means[:, 1:].copy()) if len(sums) else None
