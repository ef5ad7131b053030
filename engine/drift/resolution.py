"""The least noise that a signal can be said to have."""

from __future__ import annotations

from math import inf

# A step is the converter's once it has been the smallest this many times.
SIGHTINGS = 3
# Rounding in doubles, as a fraction of the value; and a floor for a signal of exact zeros.
PRECISION = 1e-12
TINY = 1e-60


class Resolution:
    """Learns the converter's step, since a reading that seldom changes is not free of noise."""

    def __init__(self) -> None:
        self._least, self._sightings, self._step = inf, 0, 0.0

    def least_noise(self, least_step: float, value: float) -> float:
        """Take a bunch's smallest step and its mean. Return the floor for its noise."""
        if least_step < 0.75 * self._least:
            self._least, self._sightings, self._step = least_step, 1, 0.0
        elif least_step < 1.25 * self._least:
            self._sightings += 1
            if self._sightings == SIGHTINGS:
                self._step = self._least
        return 0.3 * self._step + PRECISION * abs(value) + TINY
