"""From samples to the knots of their baseline, a few seconds behind."""

from __future__ import annotations

from collections import deque
from math import inf, sqrt
from typing import NamedTuple

from chromd.engine.drift.baseline import Baseline, Phase
from chromd.engine.drift.bunches import Bunch, Buncher
from chromd.engine.drift.follower import GATE_SD
from chromd.engine.drift.resolution import Resolution
from chromd.engine.signals import Floats

Knot = tuple[float, float]
"""A time in minutes, and the baseline there."""

# A second is settled once the sample this many seconds after its start has arrived.
LAG_S = 4
# The baseline glides to a new guess over this long, so that it cuts no edge into the signal.
GLIDE_S = 8.0
# The reported noise is a mean over about this many baseline points.
NOISE_POINTS = 30


class Estimate(NamedTuple):
    """A baseline's standard deviation in signal units, and its slope in signal units per hour."""

    noise: float
    drift_per_h: float


class Tracker:
    """Bunches samples, has the baseline judged with a look-ahead, and measures noise and drift.

    Attributes:
        estimate: The filter's noise and drift; until it has them, those of the latest lulls.
    """

    def __init__(self) -> None:
        self._buncher = Buncher()
        self._resolution = Resolution()
        self._baseline = Baseline()
        self._waiting: deque[Bunch] = deque()
        self._changes = 0
        self._last: tuple[float, float] | None = None
        self._jump = self._jump_s = 0.0
        self._measured = 0
        self._within = self._variance = 0.0
        self._slope = 0.0
        self.estimate: Estimate | None = None

    @property
    def noise(self) -> float | None:
        return sqrt(self._within + self._variance) if self._measured else None

    @property
    def drift_per_h(self) -> float | None:
        return self._slope * 3600 if self._measured else None

    def push(self, time_min: Floats, values: Floats) -> list[Knot]:
        """Take samples, and return a knot at the last sample of each second that is settled."""
        knots, waiting = [], self._waiting
        for bunch in self._buncher.push(time_min, values):
            least_noise = self._resolution.least_noise(bunch.least_step, bunch.mean)
            # A reading that stands still in a noisy signal is the detector at its limit.
            clipped = bunch.least_step == inf and self._within > 4 * least_noise * least_noise
            self._baseline.take(bunch, least_noise, clipped=clipped)
            if not self._measured and (lull := self._baseline.lull):
                self.estimate = Estimate(lull.noise, lull.line.slope * 3600)
            waiting.append(bunch)
            while waiting and waiting[0].second + LAG_S <= bunch.next_second:
                knots.append(self._settle(waiting.popleft()))
        return knots

    def flush(self) -> list[Knot]:
        """The remaining knots."""
        (last,) = self._buncher.flush()
        # The last second may be short, and so noisier than the filter expects.
        if self._baseline.phase is Phase.SEEKING:
            least_noise = self._resolution.least_noise(last.least_step, last.mean)
            self._baseline.take(last, least_noise, clipped=False)
        return [self._settle(bunch) for bunch in [*self._waiting, last]]

    def _settle(self, bunch: Bunch) -> Knot:
        baseline, origin_min = self._baseline, self._buncher.origin_min
        time_s = (bunch.last_min - origin_min) * 60
        if self._last:
            then_s, then = self._last
            if self._changes != baseline.changes:
                self._changes = baseline.changes
                self._jump, self._jump_s = then - baseline.level_at(then_s), then_s
        level = baseline.level_at(time_s)
        if time_s - self._jump_s < GLIDE_S:
            level += self._jump * (1 - (time_s - self._jump_s) / GLIDE_S) ** 2
        self._last = time_s, level
        if baseline.phase is Phase.FOLLOWING:
            self._measure(bunch)
        return bunch.last_min, level

    def _measure(self, bunch: Bunch) -> None:
        belief = self._baseline.belief
        # The filter is seconds ahead, and may have taken up again just after a narrow peak.
        if (bunch.mean - belief.state.level_at(bunch.time_s)) ** 2 > GATE_SD**2 * belief.variance:
            return
        self._measured += 1
        weight = 1 / min(self._measured, NOISE_POINTS)
        self._within += weight * (bunch.variance - self._within)
        self._variance, self._slope = belief.variance, belief.state.slope
        self.estimate = Estimate(sqrt(self._within + self._variance), self._slope * 3600)
