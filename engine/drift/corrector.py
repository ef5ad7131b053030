"""What every drift corrector does: samples in, the same samples out with their baseline."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from chromd.engine.drift.tracker import Estimate, Knot, Tracker
from chromd.engine.errors import InputError
from chromd.engine.signals import Floats


@dataclass(frozen=True, eq=False)
class Corrected:
    """Samples with their baseline. All have shape (n,); ``corrected`` is ``raw - baseline``."""

    time_min: Floats
    raw: Floats
    baseline: Floats
    corrected: Floats


_NOTHING = Corrected(np.empty(0), np.empty(0), np.empty(0), np.empty(0))


class DriftCorrector(ABC):
    """Corrects one channel of one run as it arrives, in constant memory.

    Each sample comes out exactly once, in order, and the output is the same to the last bit
    however the input is cut into blocks.
    """

    def __init__(self) -> None:
        # It runs in every mode, since it is also what measures noise and drift.
        self._tracker = Tracker()
        self._newest_min = -np.inf
        self._flushed = False

    @property
    def noise(self) -> float | None:
        """The samples' standard deviation about the baseline, in signal units, once known."""
        return self._tracker.noise

    @property
    def drift_per_h(self) -> float | None:
        """The raw baseline's latest slope, in signal units per hour, once known."""
        return self._tracker.drift_per_h

    @property
    def estimate(self) -> Estimate | None:
        """``noise`` and ``drift_per_h``; before they are known, a first reading of both."""
        return self._tracker.estimate

    def push(self, time_min: ArrayLike, values: ArrayLike) -> Corrected:
        """Take the next samples, and return those that are now settled, possibly none.

        Raises:
            InputError: If a number is not finite or time does not increase. The block is refused
                whole, and the corrector can go on with the next.
        """
        times, raw = np.array(time_min, dtype=np.float64), np.array(values, dtype=np.float64)
        self._check(times, raw)
        if not times.size:
            return _NOTHING
        self._newest_min = times[-1]
        return self._push(times, raw)

    def flush(self) -> Corrected:
        """End the run, and return the samples that were still held back."""
        if self._flushed or self._newest_min == -np.inf:
            self._flushed = True
            return _NOTHING
        self._flushed = True
        return self._flush()

    @abstractmethod
    def _push(self, time_min: Floats, raw: Floats) -> Corrected:
        """Take one or more checked samples, in arrays that may be kept."""

    def _flush(self) -> Corrected:
        return _NOTHING

    def _check(self, time_min: Floats, raw: Floats) -> None:
        if self._flushed:
            raise RuntimeError("this drift corrector was flushed; make a new one for each run")
        if time_min.ndim != 1 or time_min.shape != raw.shape:
            raise InputError(
                f"drift correction needs one time for each value, "
                f"not shapes {time_min.shape} and {raw.shape}"
            )
        if not time_min.size:
            return
        if not np.isfinite(raw).all():
            raise InputError("drift correction needs finite values; leave out missing samples")
        inside = self._newest_min < time_min[0] and time_min[-1] < np.inf
        if not (inside and (time_min[1:] > time_min[:-1]).all()):
            raise InputError("drift correction needs finite times that increase")


class Backlog:
    """Holds samples until the baseline, a line from knot to knot, has reached them."""

    def __init__(self) -> None:
        self._times: list[Floats] = []
        self._values: list[Floats] = []
        self._last: list[Knot] = []

    def add(self, time_min: Floats, raw: Floats) -> None:
        self._times.append(time_min)
        self._values.append(raw)

    def release(self, knots: list[Knot], *, final: bool = False) -> Corrected:
        """The samples up to the last of these new knots; if ``final``, all of them."""
        if not (knots or final):
            return _NOTHING
        knot_min, levels = zip(*self._last, *knots, strict=True)
        self._last = [(knot_min[-1], levels[-1])]
        times, raw = np.concatenate(self._times), np.concatenate(self._values)
        end = times.size if final else times.searchsorted(knot_min[-1], "right")
        self._times, self._values = [times[end:].copy()], [raw[end:].copy()]
        baseline = np.interp(times[:end], knot_min, levels)
        return Corrected(times[:end], raw[:end], baseline, raw[:end] - baseline)
