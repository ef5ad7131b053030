"""Averages the scans of an ADC that samples faster than is wanted."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from chromd.drivers.interface import Floats, Samples

Levels = NDArray[np.uint16]

# A contact that is closed for this long shows in a sample, however long samples are.
_PULSE_S = 0.02


class ScanAverager:
    """Sample k is the mean of the ``factor`` scans from k × ``factor``, at time k / ``rate_hz``.

    A sample that lacks a scan is left out, and one NaN makes its channel's mean NaN.
    """

    def __init__(self, rate_hz: float, factor: int, lines: tuple[int, ...] = ()) -> None:
        self._rate_hz = rate_hz
        self._factor = factor
        self._lines = lines
        self._pulse_scans = min(math.ceil(factor / 2), math.ceil(_PULSE_S * rate_hz * factor))
        self._level: int | None = None
        self._next = 0
        self._count = 0
        self._sum: Floats | float = 0.0

    def add(self, first: int, values: Floats, levels: Levels) -> Samples | None:
        """The samples that are complete with the scans from index ``first`` on."""
        factor, stop = self._factor, first + len(values)
        if factor == 1:
            mask = np.uint16(sum(1 << line for line in self._lines))
            digital: Levels | None = levels & mask if self._lines else None
            return Samples(np.arange(first, stop) / self._rate_hz, values, digital)
        if self._level is None:
            self._level = int(levels[0])
        if first != self._next:
            self._count, self._sum = 0, 0.0
        numbers = np.arange(first // factor, (stop - 1) // factor + 1)
        starts = np.maximum(numbers * factor - first, 0)
        bits = levels[:, None] >> np.array(self._lines, int) & 1
        sums = np.add.reduceat(np.hstack([values, bits]), starts)
        counts = np.diff(starts, append=len(values))
        sums[0] += self._sum
        counts[0] += self._count
        self._next = stop
        self._count, self._sum = (int(counts[-1]), sums[-1]) if stop % factor else (0, 0.0)
        whole = counts == factor
        if not whole.any():
            return None
        totals, highs = np.hsplit(sums[whole], [values.shape[1]])
        digital = self._follow(highs) if self._lines else None
        return Samples(numbers[whole] / self._rate_hz, totals / factor, digital)

    def _follow(self, highs: Floats) -> Levels:
        """A line changes in the first sample that holds enough scans of its other level."""
        digital = np.zeros(len(highs), np.uint16)
        for line, high_scans in zip(self._lines, highs.T, strict=True):
            high = high_scans >= self._pulse_scans
            both = high & (self._factor - high_scans >= self._pulse_scans)
            for row in np.flatnonzero(both):
                high[row] = not (high[row - 1] if row else (self._level or 0) >> line & 1)
            digital |= high.astype(np.uint16) << line
        self._level = int(digital[-1])
        return digital
