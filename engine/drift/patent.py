"""The two embodiments of the lapsed patent JP 2780253 B2 (Shimadzu, filed 1985).

Both judge a block of points by its differences ``dy``, take the drift out of each difference and
sum what is left. That sum is the corrected signal, so the baseline is the sum of the drifts taken
out. As in the patent, points are taken to be evenly spaced, and slopes are per point.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections import deque
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from chromd.engine.drift.corrector import Backlog, Corrected, DriftCorrector
from chromd.engine.drift.lines import fit_line
from chromd.engine.drift.settings import DriftSettings
from chromd.engine.drift.tracker import Knot
from chromd.engine.signals import Floats

# The patent asks for a threshold a little above the noise. This many standard deviations leaves
# room for the error of an estimate from as few as nine differences.
THRESHOLD_SD = 5.0
# The first embodiment fits its slope to three blocks, and needs two slopes before it can judge.
FITTED_BLOCKS = 3
OPENING_BLOCKS = 4


class _PatentCorrector(DriftCorrector):
    """Bunches samples into points and points into blocks, and sums the drifts."""

    def __init__(self, settings: DriftSettings | None = None) -> None:
        super().__init__()
        self._settings = settings or DriftSettings()
        self._backlog = Backlog()
        self._unused = np.empty((2, 0))
        self._previous: list[float] = []
        self._level = 0.0
        self._opening: list[float] = []
        self._threshold = self._settings.threshold or 0.0

    @abstractmethod
    def _drifts(self, y: list[float], dy: list[float]) -> list[float]:
        """The drift in each difference of the block ``y``. The first block has one fewer."""

    def _push(self, time_min: Floats, raw: Floats) -> Corrected:
        self._tracker.push(time_min, raw)
        self._backlog.add(time_min, raw)
        samples = np.concatenate([self._unused, [time_min, raw]], axis=1)
        span = self._settings.block_size * self._settings.bunching
        end = samples.shape[1] // span * span
        self._unused = samples[:, end:].copy()
        return self._backlog.release(self._knots(samples[:, :end]))

    def _flush(self) -> Corrected:
        return self._backlog.release(self._knots(self._unused), final=True)

    def _knots(self, samples: Floats) -> list[Knot]:
        if not samples.size:
            return []
        starts = np.arange(0, samples.shape[1], self._settings.bunching)
        counts = np.diff(starts, append=samples.shape[1])
        times, points = (np.add.reduceat(samples, starts, axis=1) / counts).tolist()
        size = self._settings.block_size
        levels = []
        for start in range(0, len(points), size):
            levels += self._levels(points[start : start + size])
        return list(zip(times, levels, strict=True))

    def _levels(self, y: list[float]) -> list[float]:
        dy = [after - before for before, after in pairwise(self._previous + y)]
        drifts = self._drifts(y, dy) if dy else []
        levels = list(accumulate(drifts, initial=self._level if self._previous else y[0]))
        self._previous, self._level = y[-1:], levels[-1]
        return levels[-len(y) :]

    def _learn_threshold(self, dy: list[float]) -> None:
        """Take in differences that the patent assumes to be baseline."""
        if self._settings.threshold is None:
            self._opening += dy
            mean = sum(self._opening) / len(self._opening)
            spread = math.dist(self._opening, [mean] * len(self._opening))
            self._threshold = THRESHOLD_SD * spread / math.sqrt(max(len(self._opening) - 1, 1))


class Patent1Corrector(_PatentCorrector):
    """The first embodiment: the slope and its rate of change come from the last baseline points."""

    def __init__(self, settings: DriftSettings | None = None) -> None:
        super().__init__(settings)
        self._indices: deque[int] = deque(maxlen=FITTED_BLOCKS * self._settings.block_size)
        self._points: deque[float] = deque(maxlen=self._indices.maxlen)
        self._count = 0
        self._k2 = self._dk = 0.0
        self._t2 = 0
        self._calm_blocks_needed = 0

    def _drifts(self, y: list[float], dy: list[float]) -> list[float]:
        indices = range(self._count, self._count + len(y))
        self._count += len(y)
        if self._count <= OPENING_BLOCKS * self._settings.block_size:
            self._learn_threshold(dy)
        elif not self._is_baseline(indices, dy):
            return [self._k2] * len(dy)
        self._remember(indices, y)
        line = fit_line(range(len(dy)), dy)
        return [line.at(index) for index in range(len(dy))]

    def _is_baseline(self, indices: Sequence[int], dy: list[float]) -> bool:
        """After a peak the band is twice as wide, and two blocks running must stay within it."""
        band = self._threshold * (2 if self._calm_blocks_needed else 1)
        calm = all(
            abs(step - self._k2 - self._dk * (t - self._t2)) < band
            for t, step in zip(indices, dy, strict=True)
        )
        self._calm_blocks_needed = max(self._calm_blocks_needed - 1, 0) if calm else 2
        return not self._calm_blocks_needed

    def _remember(self, indices: Sequence[int], y: list[float]) -> None:
        self._indices.extend(indices)
        self._points.extend(y)
        if len(self._points) == self._points.maxlen:
            k1, t1 = self._k2, self._t2
            self._k2, self._t2 = fit_line(self._indices, self._points).slope, indices[-1]
            self._dk = (self._k2 - k1) / (self._t2 - t1) if t1 else 0.0


class Patent2Corrector(_PatentCorrector):
    """The second embodiment: the drift is K, the mean difference of the last baseline block."""

    def __init__(self, settings: DriftSettings | None = None) -> None:
        super().__init__(settings)
        self._k: float | None = None
        self._in_peak = False

    def _drifts(self, y: list[float], dy: list[float]) -> list[float]:
        if self._k is None:  # S3 to S6
            self._learn_threshold(dy)
            self._k = sum(dy) / len(dy)
            return [self._k] * len(dy)
        farthest = max(max(dy) - self._k, self._k - min(dy))
        if self._in_peak:  # S18, which goes back to S8 with the old K
            self._in_peak = farthest >= 2 * self._threshold
        elif farthest < self._threshold:  # S10 and S11
            self._k = sum(dy) / len(dy)
        else:  # S14
            self._in_peak = True
        return [self._k] * len(dy)
