"""A detector's trace, checked once so that no later stage has to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from chromd.engine.errors import InputError

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Signal:
    """One channel of one run.

    Attributes:
        name: The channel's name, such as ``fid``.
        unit: The unit of ``values``; empty where the source states none.
        time_min: Finite, strictly increasing sample times, shape (n,). Steps may be uneven.
        values: Finite readings, shape (n,).
        gaps_min: Spans (start, end) in which samples are known to be missing.
        limits: The lowest and highest value that the detector can report, where known.
    """

    name: str
    unit: str
    time_min: Floats
    values: Floats
    gaps_min: tuple[tuple[float, float], ...] = ()
    limits: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        for field in ("time_min", "values"):
            array = np.asarray(getattr(self, field), dtype=np.float64).view()
            if array.ndim != 1:
                raise InputError(f"signal {self.name!r}: {field} must be one-dimensional")
            if not np.isfinite(array).all():
                point = int(np.argmin(np.isfinite(array))) + 1
                raise InputError(f"signal {self.name!r}: {field} is not finite at point {point}")
            array.flags.writeable = False
            object.__setattr__(self, field, array)
        if self.time_min.size != self.values.size:
            raise InputError(
                f"signal {self.name!r}: {self.time_min.size} times for {self.values.size} values"
            )
        backwards = self.time_min[1:] <= self.time_min[:-1]
        if backwards.any():
            point = int(np.argmax(backwards)) + 2
            raise InputError(f"signal {self.name!r}: time does not increase at point {point}")
