"""The run's own time scale: how wide its peaks are."""

from __future__ import annotations

from collections import deque
from math import inf
from statistics import median

# A rise of this many standard deviations is a peak, not noise.
PEAK_SD = 8.0
# A straight slope is drift once it has lasted this many half widths, within these limits.
PATIENCE_WIDTHS = 30
PATIENCE_POINTS = (100, 240)


class Widths:
    """Measures each peak from its apex to half way down, in points.

    Attributes:
        last: The half width of the excursion's latest peak, or 0 before it has one.
        patience: For how many points a slope may still be the flank of a peak.
    """

    def __init__(self) -> None:
        self.patience = PATIENCE_POINTS[1]
        self._recent: deque[int] = deque(maxlen=5)
        self.restart()

    def restart(self) -> None:
        """Begin an excursion."""
        self.last = 0
        self._trough, self._apex, self._since = inf, -inf, 0

    def take(self, height: float, noise: float) -> None:
        """Take the next point's height above the baseline."""
        self._since += 1
        rise = self._apex - self._trough
        if rise > PEAK_SD * noise and height < self._apex - rise / 2:
            self.last = self._since
            self._recent.append(self.last)
            shortest, longest = PATIENCE_POINTS
            usual = min(max(PATIENCE_WIDTHS * int(median(self._recent)), shortest), longest)
            self.patience = usual
            self._trough = inf
        if height < self._trough:
            self._trough = self._apex = height
        elif height > self._apex:
            self._apex, self._since = height, 0
