"""Following the baseline."""

from __future__ import annotations

from chromd.engine.drift import kalman
from chromd.engine.drift.bunches import Bunch, Buncher
from chromd.engine.signals import Floats

Knot = tuple[float, float]


class Tracker:
    """A gated filter on bunched points."""

    def __init__(self) -> None:
        self._buncher = Buncher()
        self._state: kalman.State | None = None
        self.noise: float | None = None
        self.drift_per_h: float | None = None

    def push(self, time_min: Floats, values: Floats) -> list[Knot]:
        return [self._take(bunch) for bunch in self._buncher.push(time_min, values)]

    def flush(self) -> list[Knot]:
        return [self._take(bunch) for bunch in self._buncher.flush()]

    def _take(self, bunch: Bunch) -> Knot:
        self.noise = self.noise or bunch.variance**0.5 or 1e-9
        old = self._state or kalman.start(bunch.time_s, bunch.mean, 0, self.noise**2)
        new, z = kalman.update(old, bunch.time_s, bunch.mean, self.noise**2)
        self._state = new if abs(z) < 3 else old
        self.drift_per_h = self._state.slope * 3600
        return bunch.last_min, self._state.level_at(bunch.time_s)
