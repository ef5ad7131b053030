"""A signal with the sums and the noise that every stage needs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from chromd.engine.signals import Floats, Signal

# The median of |x| for a standard normal x.
NORMAL_MEDIAN = 0.6745
# The narrowest filter needs two rising and two falling steps.
FEWEST_SAMPLES = 5
# Levels within this share of a peak are equal. On a signal of whole counts, rounding would
# otherwise break their tie differently for each unit and offset.
TIE = 1e-7


@dataclass(frozen=True, eq=False)
class Trace:
    """At least five samples.

    Attributes:
        time: Minutes, shape (n,).
        values: Readings less ``offset``, so that a large offset costs the sums no precision.
        offset: The first reading.
        integral: Running trapezoid integral of ``values``, in unit x minutes.
        step: The usual time between samples, in minutes.
        jitter: Standard deviation of the noise that is independent from sample to sample.
        opens_run: Whether the first sample is the run's first.
        closes_run: Whether the last sample is the run's last.
    """

    time: Floats
    values: Floats
    offset: float
    integral: Floats
    step: float
    jitter: float
    opens_run: bool = True
    closes_run: bool = True

    @classmethod
    def of(cls, signal: Signal) -> Trace:
        # np.interp copies a read-only array on every call.
        time, values = signal.time_min.copy(), signal.values - signal.values[0]
        steps = np.diff(time)
        integral = np.concatenate(([0.0], np.cumsum(steps * (values[1:] + values[:-1]) / 2)))
        # A fourth difference removes peaks and drift, and multiplies white noise by sqrt(70).
        jitter = median(np.abs(np.diff(values, 4))) / NORMAL_MEDIAN / 70**0.5
        return cls(time, values, float(signal.values[0]), integral, median(steps), jitter)

    def part(self, start: float, end: float) -> Trace:
        """The samples within a span, however few."""
        first, stop = int(self.time.searchsorted(start)), int(self.time.searchsorted(end, "right"))
        return replace(
            self,
            time=self.time[first:stop],
            values=self.values[first:stop],
            integral=self.integral[first:stop],
            opens_run=self.opens_run and first == 0,
            closes_run=self.closes_run and stop == self.time.size,
        )

    def within(self, time: float) -> float:
        """The nearest time that the trace covers."""
        return float(min(max(time, self.time[0]), self.time[-1]))

    def mean(self, start: float, end: float) -> float:
        """The mean signal over as much of a span as the trace covers."""
        start, end = self.within(start), self.within(end)
        if end - start < self.step / 2:
            return self.at((start + end) / 2)
        return self.area(start, end) / (end - start)

    def at(self, time: float) -> float:
        """The signal at any time, on straight lines between samples."""
        return float(np.interp(time, self.time, self.values))

    def index(self, time: float) -> int:
        """The last sample at or before a time."""
        return max(int(self.time.searchsorted(time, "right")) - 1, 0)

    def between(self, start: float, end: float) -> tuple[Floats, Floats]:
        """The samples inside a span, with both of its ends."""
        inside = slice(self.index(start) + 1, int(self.time.searchsorted(end)))
        time = np.concatenate(([start], self.time[inside], [end]))
        return time, np.concatenate(([self.at(start)], self.values[inside], [self.at(end)]))

    def area(self, start: float, end: float) -> float:
        """The integral over a span, in unit x minutes."""
        return self._integral_to(end) - self._integral_to(start)

    def _integral_to(self, time: float) -> float:
        i = self.index(time)
        return float(
            self.integral[i] + (time - self.time[i]) * (self.values[i] + self.at(time)) / 2
        )


def median(values: Floats) -> float:
    """The upper median, several times faster than NumPy's on short arrays."""
    return float(np.partition(values, values.size // 2)[values.size // 2])


def quantile(values: Floats, share: float) -> float:
    """The same number as NumPy's, several times faster on short arrays."""
    place = share * (values.size - 1)
    ranks = [int(place), min(int(place) + 1, values.size - 1)]
    lower, upper = np.partition(values, ranks)[ranks].tolist()
    return float(lower + (place - ranks[0]) * (upper - lower))


def moving_mean(values: Floats, reach: int) -> Floats:
    """Means over ``reach`` samples either side; the window narrows towards the ends."""
    index = np.arange(values.size)
    reaches = np.minimum(np.minimum(index, index[::-1]), reach)
    sums = np.concatenate(([0.0], np.cumsum(values - values[0])))
    means: Floats = (sums[index + reaches + 1] - sums[index - reaches]) / (2 * reaches + 1)
    return means + float(values[0])
