"""What is wired to a simulated ADC's inputs."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from chromd.simulators.trace import Trace

Floats = NDArray[np.float64]


class Source(ABC):
    """Voltages and contacts as functions of the seconds since the ADC first began to sample."""

    def begin(self, monotonic_s: float) -> None:  # noqa: B027 - most sources keep their own time
        """Hear, once, at what instant the ADC's time is zero."""

    @abstractmethod
    def volts(self, time_s: Floats) -> Floats:
        """Shape (n, inputs). An ADC reads 0 V on inputs beyond these."""

    def digital(self, time_s: Floats) -> NDArray[np.uint16]:
        """Bit k is the level of line k. Lines are pulled up, so a closed contact reads 0."""
        return np.full(time_s.size, 0xFFFF, np.uint16)


class TraceSource(Source):
    """A trace, interpolated. A contact closes line 0 each time that the trace begins.

    Args:
        volts_per_unit: The default takes the trace as millivolts.
        lead_s: How long the ADC samples the trace's first value before it begins.
    """

    CONTACT_S = 0.5

    def __init__(self, trace: Trace, volts_per_unit: float = 1e-3, lead_s: float = 0.0) -> None:
        self._trace = trace
        # The first point again, so that a repeating trace joins up with itself.
        self._volts = np.vstack([trace.values, trace.values[0 if trace.loop else -1]])
        self._volts *= volts_per_unit
        self._lead_s = lead_s

    def volts(self, time_s: Floats) -> Floats:
        index, points = self._index(time_s), np.arange(len(self._volts))
        return np.column_stack([np.interp(index, points, column) for column in self._volts.T])

    def digital(self, time_s: Floats) -> NDArray[np.uint16]:
        index = self._index(time_s)
        closed = (index >= 0) & (index < self.CONTACT_S * self._trace.rate_hz)
        return (0xFFFF - closed).astype(np.uint16)

    def _index(self, time_s: Floats) -> Floats:
        index = ((time_s - self._lead_s) * self._trace.rate_hz).round(6)
        return np.where(self._trace.loop & (index > 0), index % len(self._trace.values), index)
