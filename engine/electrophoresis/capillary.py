"""Between migration time and apparent mobility."""

from __future__ import annotations

import math

from chromd.engine.electrophoresis.settings import EARLIEST_MIN, ElectrophoresisSettings


class Capillary:
    """Without dimensions and voltage, mobilities are in an arbitrary unit that ratios cancel."""

    def __init__(self, settings: ElectrophoresisSettings) -> None:
        self._settings = settings
        self.is_absolute = settings.voltage_kv is not None

    def mobility(self, time_min: float | None, signal: str | None) -> float | None:
        """The apparent mobility of what reaches a signal's detector at this time."""
        if time_min is None or time_min < EARLIEST_MIN:
            return None
        ramp = self._settings.ramp_min
        at_full_voltage = time_min**2 / (2 * ramp) if time_min < ramp else time_min - ramp / 2
        return self._constant(signal) / at_full_voltage

    def time_min(self, mobility: float, signal: str | None) -> float:
        """When this apparent mobility arrives; infinite if it moves away from the detector."""
        constant, ramp = self._constant(signal), self._settings.ramp_min
        if mobility * constant <= 0:
            return math.inf
        at_full_voltage = constant / mobility
        if at_full_voltage < ramp / 2:
            return math.sqrt(2 * ramp * at_full_voltage)
        return at_full_voltage + ramp / 2

    def _constant(self, signal: str | None) -> float:
        """Mobility times minutes at full voltage."""
        settings = self._settings
        length = settings.signal_lengths_cm.get(signal or "", settings.effective_length_cm)
        if not (length and settings.total_length_cm and settings.voltage_kv):
            return 1.0
        return length * settings.total_length_cm / (60_000 * settings.voltage_kv)
