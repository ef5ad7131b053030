"""Carrying the baseline on while the signal is away from it, and seeing the signal come back."""

from __future__ import annotations

from math import exp, sqrt

from chromd.engine.drift.follower import Belief
from chromd.engine.drift.kalman import State
from chromd.engine.drift.lines import fit_line

# Curvature is carried on for this long. Beyond that it does more harm than good.
CURVING_S = 40.0
# A slope fades over this many times the span for which it was followed.
SLOPE_TRUST = 4.0
FEWEST_CALM_POINTS = 5
# A tail has ended at this fraction of its peak, even where there is no noise to hide it.
NEGLIGIBLE = 1e-6
# However unsure the carried baseline has become, a return is within this fraction of the peak.
NEAR = 0.05


class Excursion:
    """A peak, a cluster, a dip or a step: which of them, only its end will tell.

    Attributes:
        points: How long it has lasted.
        height: Its largest distance from the carried baseline.
    """

    def __init__(self, belief: Belief, time_s: float) -> None:
        self._state = state = belief.state
        self.noise = sqrt(belief.variance)
        self.points = 0
        self.height = 0.0
        self._calm = 0
        # What the filter makes of a few points, or of a slow foot, is not curvature.
        sudden = time_s - state.time_s < CURVING_S
        self._curving_s = min(CURVING_S, belief.points / 2) if sudden else 0.0
        self._fading_s = SLOPE_TRUST * (belief.points + 1)

    def level_at(self, time_s: float) -> float:
        """The carried baseline: a parabola, then its tangent, which in the end levels off."""
        state = self._state
        beyond = time_s - state.time_s - self._curving_s
        if beyond <= 0:
            return state.level_at(time_s)
        if beyond > self._fading_s:
            beyond = self._fading_s * (2 - exp(1 - beyond / self._fading_s))
        slope = state.slope + state.curvature * self._curving_s
        return state.level_at(state.time_s + self._curving_s) + slope * beyond

    def take(self, time_s: float, value: float) -> float:
        """Take the next point, and return its offset from the carried baseline."""
        offset = value - self.level_at(time_s)
        self.points += 1
        self.height = max(self.height, abs(offset))
        doubt = 3 * sqrt(abs(self._state.level_variance(time_s - self._state.time_s)))
        reach = 3 * self.noise + min(doubt, NEAR * self.height) + NEGLIGIBLE * self.height
        self._calm = self._calm + 1 if abs(offset) < reach else 0
        return offset

    def has_ended(self, times_s: list[float], offsets: list[float], half_width: int) -> bool:
        """Whether the newest points run along the carried baseline."""
        # With no peak to go by, a gentle one may still be on its way up.
        count = max(FEWEST_CALM_POINTS, half_width or self.foot_points(times_s[-1]) // 2)
        if self._calm < count or self._calm % (count // 16 + 1):
            return False
        line = fit_line(times_s[-count:], offsets[-count:])
        noise = self.noise + NEGLIGIBLE * self.height
        span_s = times_s[-1] - times_s[-min(count, len(times_s))]
        doubt = 2 * sqrt(abs(self._state.slope_variance(times_s[-1] - self._state.time_s)))
        tilt = 2 * noise * sqrt(12 / count) + min(doubt * span_s, NEAR * self.height)
        return line.scatter < 2 * noise and abs(line.slope) * span_s < tilt

    def foot_points(self, time_s: float) -> int:
        return min(int(time_s - self._state.time_s), 120)

    def state_for(self, time_s: float) -> State:
        """The state from which the filter would predict the carried baseline at ``time_s``."""
        dt = time_s - self._state.time_s
        if dt <= self._curving_s:
            return self._state
        level = self.level_at(time_s)
        slope = level - self.level_at(time_s - 1)
        return self._state._replace(level=level - slope * dt, slope=slope, curvature=0.0)
