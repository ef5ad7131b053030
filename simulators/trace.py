"""What a simulated detector sees: a recorded trace, or a chromatogram of known areas."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

_MAX_VALUES = 10_000_000
# Times this close to an even grid, in steps and in seconds, are that grid rounded: files often
# print minutes to five decimals.
_EVEN_WITHIN_STEPS = 0.01
_EVEN_WITHIN_S = 0.0007


class Trace:
    """Readings, shape (n,) or (n, channels), sent once or over and over."""

    def __init__(self, values: ArrayLike, rate_hz: float, *, loop: bool = True) -> None:
        array = np.array(values, dtype=np.float64)
        if array.ndim not in (1, 2) or not array.size or not np.isfinite(array).all():
            raise ValueError("a trace needs finite values, in one or two dimensions")
        if not 0 < rate_hz < math.inf:
            raise ValueError(f"the rate must be above 0 Hz, not {rate_hz:g}")
        self.values: NDArray[np.float64] = array.reshape(len(array), -1)
        self.rate_hz = rate_hz
        self.loop = loop
        self._uneven_s: NDArray[np.float64] | None = None

    @classmethod
    def from_times(cls, time_min: ArrayLike, values: ArrayLike, *, loop: bool = True) -> Trace:
        """A recorded trace from its first sample on, with its own steps, even or not."""
        time_s = np.asarray(time_min, dtype=np.float64) * 60
        if time_s.size < 2 or not (np.diff(time_s) > 0).all():
            raise ValueError("a replay needs at least two points, in order of time")
        rate_hz = float((time_s.size - 1) / (time_s[-1] - time_s[0]))
        slots = (time_s - time_s[0]) * rate_hz
        stray = np.abs(slots - np.arange(time_s.size)).max()
        if stray > min(_EVEN_WITHIN_STEPS, _EVEN_WITHIN_S * rate_hz):
            trace = cls(values, float(f"{1 / np.median(np.diff(time_s)):.6g}"), loop=loop)
            trace._uneven_s = time_s - time_s[0]
            return trace
        # Files round their times: take the shortest figure that ends within 2 % of a sample.
        figures = (float(f"{rate_hz:.{digits}g}") for digits in range(1, 18))
        rounded = next(rate for rate in figures if abs(rate / rate_hz - 1) * time_s.size < 0.02)
        return cls(values, rounded, loop=loop)

    @property
    def is_even(self) -> bool:
        """Whether the rate alone gives the times. If not, ``rate_hz`` is the usual one."""
        return self._uneven_s is None

    @property
    def cycle_s(self) -> float:
        """The time from the first sample to its repeat."""
        if self._uneven_s is None:
            return len(self.values) / self.rate_hz
        return float(self._uneven_s[-1]) + 1 / self.rate_hz

    @property
    def longest_step_s(self) -> float:
        """The longest time between two samples."""
        return 1 / self.rate_hz if self._uneven_s is None else float(np.diff(self._uneven_s).max())

    def time_s(self, index: int) -> float:
        """When a sample is measured, counting on through the repeats."""
        if self._uneven_s is None:
            return index / self.rate_hz
        cycles, place = divmod(index, len(self.values))
        return cycles * self.cycle_s + float(self._uneven_s[place])

    def count_by(self, time_s: float) -> int:
        """How many samples have been measured by this time."""
        if self._uneven_s is None:
            return int(time_s * self.rate_hz) + 1
        cycles, rest_s = divmod(time_s, self.cycle_s)
        return int(cycles) * len(self.values) + int(self._uneven_s.searchsorted(rest_s, "right"))


@dataclass(frozen=True)
class Peak:
    """A Gaussian at ``rt_min`` with an exponential tail. ``area`` is in signal units × seconds."""

    rt_min: float
    area: float
    sigma_s: float = 1.0
    tail_s: float = 0.5


def default_peaks(cycle_min: float) -> tuple[Peak, ...]:
    """Four separate peaks that widen with time, with areas of 200, 500, 100 and 300."""
    return tuple(
        Peak(share * cycle_min, area, sigma_s=width * cycle_min, tail_s=0.6 * width * cycle_min)
        for share, area, width in (
            (0.2, 200, 0.4),
            (0.38, 500, 0.5),
            (0.57, 100, 0.6),
            (0.77, 300, 0.7),
        )
    )


def chromatogram(
    peaks: Sequence[Peak] | None = None,
    *,
    rate_hz: float = 20.0,
    cycle_min: float = 1.0,
    noise: float = 0.02,
    drift: float = 2.0,
    channels: int = 1,
    seed: int = 0,
) -> Trace:
    """One cycle, which joins up with itself when it repeats.

    Args:
        peaks: In channel k, from 1, their areas are divided by k. Default: ``default_peaks``.
        noise: The standard deviation of white noise.
        drift: How far the baseline has risen, from 0, in the middle of the cycle.
    """
    points = rate_hz * cycle_min * 60
    if not (rate_hz > 0 and channels >= 1 and 2 <= points <= _MAX_VALUES / channels):
        raise ValueError(
            f"a cycle must hold from 2 to {_MAX_VALUES} values; change its length or the rate"
        )
    count = round(points)
    # In the frequency domain a tailing peak is a product, and its area is exact.
    omega = 2 * np.pi * np.fft.rfftfreq(count, 1 / rate_hz)
    spectrum = np.zeros(omega.size, dtype=np.complex128)
    for peak in default_peaks(cycle_min) if peaks is None else peaks:
        gaussian = np.exp(-((peak.sigma_s * omega) ** 2) / 2 - 60j * peak.rt_min * omega)
        spectrum += peak.area * gaussian / (1 + 1j * peak.tail_s * omega)
    signal = np.fft.irfft(spectrum, count) * rate_hz
    baseline = drift * np.sin(np.pi * np.arange(count) / count) ** 2
    values = signal[:, np.newaxis] / np.arange(1, channels + 1) + baseline[:, np.newaxis]
    values += np.random.default_rng(seed).normal(0.0, noise, values.shape)
    return Trace(values.round(6) + 0.0, rate_hz)
