"""A device's own clock, carried on across its reconnections."""

from __future__ import annotations

import math
import secrets
from collections import deque

from chromd.drivers.interface import Floats

# An outage is measured from the promptest of so many arrivals, this far apart. The very last may
# be a backlog that waited while the daemon was held up.
ARRIVALS_KEPT, ARRIVALS_APART_S = 20, 0.1


class Timeline:
    """Seconds on the device's clock, and how they relate to the monotonic clock.

    While a connection lasts, times are the driver's plus a constant. Only the outage between two
    connections is measured on the monotonic clock, since the device cannot say how long it was.

    Attributes:
        id: Tracks that name the same timeline fit together exactly.
        last_s: The time of the newest sample.
    """

    def __init__(self, period_s: float, now: float) -> None:
        self.id = secrets.token_hex(8)
        self.period_s = period_s
        self.last_s = -period_s
        self._last_at = now
        self._connected_at = now
        self._offset_s: float | None = None
        self._is_new = True
        self._lags_s: deque[float] = deque(maxlen=ARRIVALS_KEPT)
        self._lag_kept_at = -math.inf

    def reconnect(self, now: float) -> None:
        """The driver's times start from a new origin."""
        self._connected_at = now
        self._offset_s = None

    def place(self, time_s: Floats, now: float) -> Floats:
        """Put a driver's times, the last of which arrived just now, on the timeline."""
        if self._offset_s is None:
            span_s = min(float(time_s[-1] - time_s[0]), now - self._connected_at)
            now_s = now - min(self._lags_s, default=now)
            first_s = max(now_s - span_s, self.last_s + self.period_s)
            self._offset_s = (0.0 if self._is_new else first_s) - float(time_s[0])
            self._is_new = False
            self._lags_s.clear()
        placed = time_s + self._offset_s
        increases = placed[0] > self.last_s and (placed[1:] > placed[:-1]).all()
        if not increases or not math.isfinite(placed[-1]):
            raise ValueError("sample times do not increase")
        self.last_s, self._last_at = float(placed[-1]), now
        self._keep_lag(now)
        return placed

    def time_at(self, monotonic_s: float) -> float:
        """The device's time at an instant near its newest sample, or since."""
        return self.last_s + monotonic_s - self._last_at

    def instant_of(self, time_s: float) -> float:
        """The inverse of ``time_at``."""
        return self._last_at + time_s - self.last_s

    def _keep_lag(self, now: float) -> None:
        lag_s = now - self.last_s
        if self._lags_s and now - self._lag_kept_at < ARRIVALS_APART_S:
            self._lags_s[-1] = min(self._lags_s[-1], lag_s)
        else:
            self._lags_s.append(lag_s)
            self._lag_kept_at = now
