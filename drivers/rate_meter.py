"""Measures how fast a device really sends."""

from __future__ import annotations

from collections import deque

import numpy as np

from chromd.drivers.interface import Condition

# The alarm is raised beyond the first error, and cleared within the second.
_RAISE, _CLEAR = 0.03, 0.02
_MIN_SPAN_S = 3.0
_MIN_POINTS = 5
_WINDOW_S = 20.0
# Reads are a tenth of a second apart, so a smaller total discrepancy proves nothing.
_MIN_DISCREPANCY_S = 0.2


class RateMeter:
    """Compares a count of samples with a clock, unmoved by jitter, bursts or a single step."""

    def __init__(self, rate_hz: float) -> None:
        self.configured_hz = rate_hz
        self.points: deque[tuple[float, float]] = deque(maxlen=400)
        self._judged_at = -np.inf
        self._announced_hz: float | None = None

    def add(self, time_s: float, count: float) -> None:
        points = self.points
        # A flood's blocks are thinned out, so that the window still spans seconds.
        if len(points) > 1 and time_s - points[-2][0] < 0.1:
            points.pop()
        points.append((time_s, count))
        while len(points) > 4 * _MIN_POINTS and time_s - points[0][0] > _WINDOW_S:
            points.popleft()

    def quantiles_hz(self) -> tuple[float, float, float]:
        """The 20th, 50th and 80th percentile of the rate over quarters of the window."""
        if len(self.points) < 2:
            return (self.configured_hz,) * 3
        points = np.array(self.points)
        stride = max(len(points) // 4, 1)
        spans = points[stride:] - points[:-stride]
        rates = np.sort(spans[:, 1] / np.maximum(spans[:, 0], 1e-9))
        edge = len(rates) // 5
        return float(rates[edge]), float(rates[len(rates) // 2]), float(rates[-1 - edge])

    def judge(self) -> list[Condition]:
        """A condition if the verdict has changed. It is reviewed once a second."""
        if len(self.points) < _MIN_POINTS:
            return []
        now = self.points[-1][0]
        span_s = now - self.points[0][0]
        if span_s < _MIN_SPAN_S or now - self._judged_at < 1.0:
            return []
        self._judged_at = now
        low, ratio, high = (rate / self.configured_hz for rate in self.quantiles_hz())
        error = abs(ratio - 1)
        if self._announced_hz is not None and error < _CLEAR:
            self._announced_hz = None
            return [Condition("rate", None)]
        consistent = low > 1.01 or high < 0.99
        if not (consistent and error > _RAISE and error * span_s > _MIN_DISCREPANCY_S):
            return []
        # The mean is finer than the median, and is quoted unless a step has spoilt it.
        mean = (self.points[-1][1] - self.points[0][1]) / span_s / self.configured_hz
        actual_hz = (mean if low <= mean <= high else ratio) * self.configured_hz
        if self._announced_hz is not None and 2 / 3 < actual_hz / self._announced_hz < 1.5:
            return []
        self._announced_hz = max(actual_hz, 1e-12)
        return [
            Condition(
                "rate",
                f"the device sends at {float(f'{actual_hz:.3g}'):g} Hz, but rate_hz is "
                f"{self.configured_hz:g} Hz; correct rate_hz or the device's data rate",
            )
        ]
