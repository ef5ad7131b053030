"""What simulated pumps share: flow, the pressure that follows it, and their limits."""

from __future__ import annotations

import math
import time
from abc import abstractmethod
from typing import Literal

from chromd.simulators.mechanics import Mechanism

# The time constant of the pressure, which the liquid's compressibility gives it.
_PRESSURE_LAG_S = 0.2
_LOW_PRESSURE_GRACE_S = 30.0

Trip = Literal["high", "low", "stall", "leak"]


class Pump(Mechanism):
    """A pump on a column. It stops by itself outside its limits, also with no client."""

    def __init__(self, speed: float, max_pressure_bar: float) -> None:
        super().__init__(speed)
        self._running = False
        self._flow_ml_min = 0.0
        self._resistance = 100.0
        self._min_bar, self._max_bar = 0.0, max_pressure_bar
        self._told_ml_min = 0.0
        self._from_bar, self._to_bar, self._since = 0.0, 0.0, time.monotonic()
        self._low_since: float | None = None

    @property
    def running(self) -> bool:
        return self._running

    @running.setter
    def running(self, running: bool) -> None:
        self._running = running
        self._changed()

    @property
    def flow_ml_min(self) -> float:
        """The setpoint."""
        return self._flow_ml_min

    @flow_ml_min.setter
    def flow_ml_min(self, flow_ml_min: float) -> None:
        self._flow_ml_min = flow_ml_min
        self._changed()

    @property
    def resistance_bar_min_per_ml(self) -> float:
        """Of the column. Raise it to block the flow path, and lower it to open a fitting."""
        return self._resistance

    @resistance_bar_min_per_ml.setter
    def resistance_bar_min_per_ml(self, resistance: float) -> None:
        self._resistance = resistance
        self._changed()

    @property
    def max_pressure_bar(self) -> float:
        """The pump's own upper limit."""
        return self._max_bar

    @max_pressure_bar.setter
    def max_pressure_bar(self, limit_bar: float) -> None:
        self._max_bar = limit_bar
        self._changed()

    @property
    def min_pressure_bar(self) -> float:
        """The pump's own lower limit."""
        return self._min_bar

    @min_pressure_bar.setter
    def min_pressure_bar(self, limit_bar: float) -> None:
        self._min_bar = limit_bar
        self._changed()

    @property
    def delivered_ml_min(self) -> float:
        return self._flow_ml_min if self._running else 0.0

    @property
    def pressure_bar(self) -> float:
        lags = (time.monotonic() - self._since) * self.speed / _PRESSURE_LAG_S
        if lags > 10:
            return self._to_bar
        return self._to_bar + (self._from_bar - self._to_bar) * math.exp(-lags)

    def stall(self) -> None:
        """A fault: the motor stalls."""
        self._trip("stall")

    @abstractmethod
    def _record(self, trip: Trip) -> None:
        """Remember why the pump has stopped."""

    def _has_sensor(self) -> bool:
        return True

    def _trip(self, trip: Trip) -> None:
        self._record(trip)
        self.running = False

    def _changed(self) -> None:
        self._from_bar, self._since = self.pressure_bar, time.monotonic()
        self._to_bar = self.delivered_ml_min * self._resistance
        self._watch_limits()
        if self.delivered_ml_min != self._told_ml_min:
            self._told_ml_min = self.delivered_ml_min
            self._tell_listeners()

    def _watch_limits(self) -> None:
        self._cancel_step()
        watching = self._running and self._has_sensor()
        if watching and self._to_bar < self._min_bar:
            self._low_since = self._low_since or self._since
            spent_s = (self._since - self._low_since) * self.speed
            self._after(_LOW_PRESSURE_GRACE_S - spent_s, lambda: self._trip("low"))
            return
        self._low_since = None
        if watching and self._to_bar > self._max_bar:
            ratio = (self._to_bar - self._from_bar) / (self._to_bar - self._max_bar)
            self._after(_PRESSURE_LAG_S * math.log(max(ratio, 1.0)), lambda: self._trip("high"))
