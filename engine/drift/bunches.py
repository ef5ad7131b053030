"""Averaging samples into one point a second, whatever their rate."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chromd.engine.drift.resolution import PRECISION
from chromd.engine.signals import Floats

# Times in minutes are rounded, so a sample due on the second may read a hair before it.
ROUNDING_S = 1e-4
# No reading is this large, and the square of one that is would soon overflow.
LARGEST = 1e50


class Bunch(NamedTuple):
    """The samples of one second. Seconds count from the run's first sample."""

    second: float
    next_second: float
    """The second of the sample that follows, which is what closed this bunch."""
    last_min: float
    time_s: float
    mean: float
    variance: float
    """The samples' mean square about their own straight line."""
    samples: int
    least_step: float
    """The smallest change from one sample to the next, other than none; else infinite."""
    times_s: Floats
    values: Floats


class Buncher:
    """Cuts samples at whole seconds, so the bunches do not depend on how they arrived."""

    def __init__(self) -> None:
        self.origin_min = math.nan
        self._second = 0
        self._times: list[Floats] = []
        self._values: list[Floats] = []
        self._previous: list[float] = []

    def push(self, time_min: Floats, values: Floats) -> list[Bunch]:
        """The bunches that these samples close."""
        if not self._times:
            self.origin_min, self._previous = float(time_min[0]), [values[0]]
        self._times.append(time_min.copy())
        self._values.append(values.copy())
        second = math.floor((float(time_min[-1]) - self.origin_min) * 60 + ROUNDING_S)
        if second == self._second:
            return []
        self._second = second
        return self._close(second)

    def flush(self) -> list[Bunch]:
        """The last bunch, which may be short."""
        return self._close(math.inf)

    def _close(self, open_second: float) -> list[Bunch]:
        time_min, values = np.concatenate(self._times), np.concatenate(self._values)
        values = np.minimum(np.maximum(values, -LARGEST), LARGEST)
        time_s = (time_min - self.origin_min) * 60
        seconds = np.floor(time_s + ROUNDING_S)
        end = int(seconds.searchsorted(open_second))
        self._times, self._values = [time_min[end:].copy()], [values[end:].copy()]
        time_s, values, seconds = time_s[:end], values[:end], seconds[:end]

        edges = np.concatenate([[0], (seconds[1:] != seconds[:-1]).nonzero()[0] + 1, [end]])
        starts, counts = edges[:-1], edges[1:] - edges[:-1]
        steps = np.abs(values - np.concatenate([self._previous, values[:-1]]))
        steps[steps <= PRECISION * np.abs(values)] = np.inf
        self._previous = [values[-1]]
        labels = seconds[starts].tolist()
        columns = (
            time_min[edges[1:] - 1],
            *moments(time_s, values, starts, counts),
            counts,
            np.minimum.reduceat(steps, starts),
        )
        cuts = list(map(slice, starts.tolist(), edges[1:].tolist()))
        samples = [time_s[cut] for cut in cuts], [values[cut] for cut in cuts]
        following = [*labels[1:], open_second]
        rows = zip(labels, following, *(c.tolist() for c in columns), *samples, strict=True)
        return list(map(Bunch._make, rows))


def moments(
    time_s: Floats, values: Floats, starts: NDArray[np.intp], counts: NDArray[np.intp]
) -> tuple[Floats, Floats, Floats]:
    """Each bunch's mean time, mean value and mean square about its line."""
    mean_s = np.add.reduceat(time_s, starts) / counts
    mean = np.add.reduceat(values, starts) / counts
    dt, dy = time_s - mean_s.repeat(counts), values - mean.repeat(counts)
    tt, ty, yy = (np.add.reduceat(product, starts) for product in (dt * dt, dt * dy, dy * dy))
    return mean_s, mean, np.maximum(yy - ty * ty / np.maximum(tt, 1e-30), 0) / counts
