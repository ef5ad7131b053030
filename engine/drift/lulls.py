"""The baseline in the lulls between peaks that are too narrow for one point a second.

Averaged over whole seconds, a train of such peaks looks just like loud noise. Only the samples
show that the signal keeps coming back to one quiet line.
"""

from __future__ import annotations

from collections import deque
from itertools import pairwise
from math import inf, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chromd.engine.drift.bunches import Bunch, moments
from chromd.engine.drift.lines import Line, fit_line
from chromd.engine.drift.stretches import DRIFT_AS_NOISE_S
from chromd.engine.signals import Floats

WINDOW_S = 20
FEWEST_SECONDS = 4
# A second is cut into at most this many slices, each of at least this many samples.
MOST_SLICES = 8
FEWEST_SAMPLES = 5
# The lulls must make up this share of the slices, and be this many.
LULL_SHARE = 0.2
FEWEST_LULLS = 6
# Lines are tried through each pair of this many slices, spread over the window.
ANCHORS = 12
# Lulls scatter by no more than this many times their samples' noise. A peak is far beyond that.
LULL_SD = 3.0
PEAK_SD = 8.0
# A narrow peak, or a cluster of them, is over within this long.
NARROW_S = 6.0
# Noise of any colour is about as rough in one slice as in the next. Peaks are this much rougher.
UNEVEN = 50.0
# Valleys and apexes may line up too, but are rougher than this many times the quietest slices.
ROUGHEST_LULL = 6.0
# The quietest slices are remembered for this long, which outlasts a cluster of narrow peaks.
MEMORY_S = 60.0


class Lull(NamedTuple):
    """The line that the signal keeps to, and its samples' standard deviation about it."""

    line: Line
    noise: float
    peak: float
    """The height of the tallest narrow peak between two lulls, or 0 if there is none."""


class Lulls:
    """Keeps the newest seconds, and looks into them only when asked."""

    def __init__(self) -> None:
        self._uncut: deque[Bunch] = deque(maxlen=WINDOW_S)
        self._cut: deque[Floats] = deque(maxlen=WINDOW_S)
        self._quietest, self._quietest_s = inf, -inf
        self._latest: Lull | None = None

    def take(self, bunch: Bunch) -> None:
        if bunch.samples >= FEWEST_SAMPLES:
            self._uncut.append(bunch)

    def find(self, now_s: float, least_noise: float) -> Lull | None:
        """The quiet line of the last seconds, if they have one."""
        slices = self._slices(now_s - WINDOW_S)
        if slices is None or slices.shape[1] < FEWEST_LULLS:
            return None
        t, y, variance = slices
        quiet = max(self._quiet(slices), least_noise)
        on = _densest_line(t, y, variance)
        for _ in range(8):
            line = fit_line(t[on].tolist(), y[on].tolist())
            least = least_noise + DRIFT_AS_NOISE_S * abs(line.slope) / MOST_SLICES
            # The median, since a few slices on the line are the feet of peaks.
            within = max(sqrt(1.2 * np.median(variance[on])), least)
            offsets = y - line.y - line.slope * (t - line.x)
            before, on = on, np.abs(offsets) <= max(3 * line.scatter, within)
            if on.sum() < max(FEWEST_LULLS, LULL_SHARE * t.size):
                return None
            if (on == before).all():
                break
        lulls_s = t[on]
        if line.scatter > LULL_SD * within or lulls_s[-1] - lulls_s[0] < FEWEST_SECONDS - 1:
            return None
        if within > ROUGHEST_LULL * quiet:
            return None
        # Slices far rougher than the rest are left out, as the feet of peaks.
        squares = variance[on][variance[on] < (LULL_SD * within) ** 2]
        noise = max(sqrt(squares.mean() + line.scatter**2), least)
        peak = _narrow_peak(t, on, offsets * (offsets > PEAK_SD * noise))
        self._latest = Lull(line, noise, peak)
        return self._latest

    def are_peaks(self, line: Line, since_s: float, least_noise: float) -> bool:
        """Whether the points since then scatter about their line for peaks rather than noise."""
        slices = self._slices(since_s)
        if slices is None or line.scatter < LULL_SD * DRIFT_AS_NOISE_S * abs(line.slope):
            return False
        offsets = slices[1] - line.y - line.slope * (slices[0] - line.x)
        # A train of dips is a pump's pulsation, which is noise that the status must show.
        if -offsets.min() > 2 * offsets.max():
            return False
        scatter, quiet = line.scatter, max(self._quiet(slices), least_noise)
        if scatter > LULL_SD * quiet and sqrt(slices[2].max()) > UNEVEN * quiet:
            return True
        now_s, latest = slices[0, -1], self._latest
        if latest and now_s - latest.line.x < MEMORY_S and scatter > PEAK_SD * latest.noise:
            return True
        lull = self.find(now_s, least_noise)
        return bool(lull and lull.peak and scatter > 3 * max(lull.line.scatter, least_noise))

    def _quiet(self, slices: Floats) -> float:
        """The standard deviation within the quietest tenth of these slices, or of recent ones."""
        now_s, quiet = slices[0, -1], sqrt(np.sort(slices[2])[slices.shape[1] // 10])
        if quiet < self._quietest or now_s - self._quietest_s > MEMORY_S:
            self._quietest, self._quietest_s = quiet, now_s
        return self._quietest

    def _slices(self, since_s: float) -> Floats | None:
        """Rows of time, mean and variance, with a column for each slice."""
        self._cut.extend(map(_cut, self._uncut))
        self._uncut.clear()
        seconds = [second for second in self._cut if second[0, -1] >= since_s]
        return np.concatenate(seconds, axis=1) if len(seconds) >= FEWEST_SECONDS else None


def _cut(bunch: Bunch) -> Floats:
    count = min(bunch.samples // FEWEST_SAMPLES, MOST_SLICES)
    edges = np.arange(count + 1) * bunch.samples // count
    sizes = np.diff(edges)
    time_s, mean, square = moments(bunch.times_s, bunch.values, edges[:-1], sizes)
    return np.array([time_s, mean, square * sizes / (sizes - 2)])


def _densest_line(t: Floats, y: Floats, variance: Floats) -> NDArray[np.bool_]:
    """The slices nearest to the line that a share of them lie closest to."""
    anchors = [part[variance[part].argmin()] for part in _parts(t.size)]
    first, second = np.array(anchors)[np.array(np.triu_indices(len(anchors), 1))]
    slopes = (y[second] - y[first]) / (t[second] - t[first])
    misses = np.abs(y - y[first, None] - slopes[:, None] * (t - t[first, None]))
    rank = max(FEWEST_LULLS - 1, int(LULL_SHARE * t.size))
    widths = np.partition(misses, rank)[:, rank]
    nearest: NDArray[np.bool_] = misses[widths.argmin()] <= widths.min()
    return nearest


def _parts(size: int) -> list[NDArray[np.intp]]:
    return np.array_split(np.arange(size), min(ANCHORS, size))


def _narrow_peak(t: Floats, on: NDArray[np.bool_], heights: Floats) -> float:
    """The greatest height from which the signal was soon back on the line."""
    lulls = pairwise(np.flatnonzero(on).tolist())
    gaps = [slice(i, j) for i, j in lulls if j - i > 1 and t[j] - t[i] < NARROW_S]
    return max((float(heights[gap].max()) for gap in gaps), default=0.0)
