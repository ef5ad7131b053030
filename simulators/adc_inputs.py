"""An ADC's inputs, and the clock that they are sampled by."""

from __future__ import annotations

import math
import time

import numpy as np

from chromd.simulators.source import Floats, Source, TraceSource
from chromd.simulators.trace import chromatogram


class Inputs:
    """The source's time starts with the first sample, and never stops."""

    def __init__(self, source: Source | None, speed: float) -> None:
        if not 0 < speed < math.inf:
            raise ValueError(f"the speed must be finite and above 0, not {speed:g}")
        self.source = source or TraceSource(chromatogram())
        self.speed = speed
        self._began_at: float | None = None

    def now_s(self) -> float:
        """The source's time. The first call starts it."""
        if self._began_at is None:
            self._began_at = time.monotonic()
            self.source.begin(self._began_at)
            return 0.0
        return (time.monotonic() - self._began_at) * self.speed

    def peek_s(self) -> float:
        """The source's time, without starting it."""
        return 0.0 if self._began_at is None else self.now_s()

    def volts(self, time_s: Floats, count: int) -> Floats:
        """Shape (n, count)."""
        wired = self.source.volts(time_s)[:, :count]
        volts = np.zeros((time_s.size, count))
        volts[:, : wired.shape[1]] = np.nan_to_num(wired)
        return volts
