"""Seeing the signal come back to the baseline that was carried on beneath it."""

from __future__ import annotations

from math import sqrt

from chromd.engine.drift.course import CURVING_S, PROVEN_CURVING_S, Course
from chromd.engine.drift.kalman import State
from chromd.engine.drift.lines import fit_line

# The signal is back once it has been calm for a peak's half width, within these limits.
FEWEST_CALM_POINTS = 5
MOST_CALM_POINTS = 60
# Calm this many standard deviations from the baseline may be a valley, and must last longer.
VALLEY_SD = 12
# A tail has ended at this fraction of its peak, even where there is no noise to hide it.
NEGLIGIBLE = 1e-6
# However unsure the carried baseline has become, a return is within this fraction of the peak.
NEAR = 0.05


class Excursion:
    """A peak, a cluster, a dip or a step: which of them, only its end will tell.

    Attributes:
        course: The carried baseline.
        noise: The standard deviation of a point.
    """

    def __init__(self, state: State, course: Course, noise: float) -> None:
        self.course, self.noise = course, noise
        self._state = state
        self._height = 0.0
        self._calm = 0

    @property
    def was_noise(self) -> bool:
        """Whether it never rose far above the gate that it set off."""
        return self._height < 6 * self.noise

    def take(self, time_s: float, value: float) -> float:
        """Take the next point, and return its offset from the carried baseline."""
        state, level = self._state, self.course.level_at(time_s)
        offset = value - level
        self._height = max(self._height, abs(offset))
        doubt = 3 * sqrt(abs(state.level_variance(time_s - state.time_s)))
        reach = 3 * self.noise + self._allowed(doubt, abs(state.level_at(time_s) - level), time_s)
        self._calm = self._calm + 1 if abs(offset) < reach else 0
        return offset

    def has_ended(self, times_s: list[float], offsets: list[float], half_width: int) -> bool:
        """Whether the newest points run along the carried baseline."""
        if self._calm < FEWEST_CALM_POINTS:
            return False
        state, away_s = self._state, times_s[-1] - self._state.time_s
        noise = self.noise + NEGLIGIBLE * self._height
        # With no peak to go by, a gentle one may still be on its way up.
        count = min(max(FEWEST_CALM_POINTS, half_width or int(away_s / 2)), MOST_CALM_POINTS)
        if offsets[-1] > VALLEY_SD * noise and away_s > CURVING_S:
            count *= 3
        if self._calm < count or self._calm % (count // 16 + 1):
            return False
        line = fit_line(times_s[-count:], offsets[-count:])
        span_s = times_s[-1] - times_s[-count]
        doubt = 2 * sqrt(abs(state.slope_variance(away_s)))
        split = abs(state.slope + state.curvature * away_s - self._slope(times_s[-1]))
        tilt = 2 * noise * sqrt(12 / count)
        tilt += self._allowed(doubt * span_s, split * span_s, times_s[-1])
        return line.scatter < 2 * noise and abs(line.slope) * span_s < tilt

    def state_for(self, time_s: float, value: float) -> State:
        """The state to go on from: the filter's own, or the carried one if that came far nearer."""
        state, level = self._state, self.course.level_at(time_s)
        dt = time_s - state.time_s
        miss = abs(value - state.level_at(time_s))
        if miss > 4 * sqrt(abs(state.level_variance(dt))) + 3 * abs(value - level) + 3 * self.noise:
            slope = self._slope(time_s)
            state = state._replace(level=level - slope * dt, slope=slope, curvature=0.0)
        # A miss beyond the filter's doubt shows that the baseline bends more than it thought.
        miss = value - state.level_at(time_s)
        excess = max(miss * miss - state.level_variance(dt) - self.noise**2, 0)
        return state._replace(jerk=state.jerk + 20 * excess / dt**5)

    def _allowed(self, doubt: float, split: float, time_s: float) -> float:
        """The miss that the filter's doubt, and the split between it and the course, excuse."""
        brief = time_s - self._state.time_s < PROVEN_CURVING_S
        most = NEAR * self._height + (VALLEY_SD * self.noise if brief else 0.0)
        return min(doubt + split, most) + NEGLIGIBLE * self._height

    def _slope(self, time_s: float) -> float:
        return self.course.level_at(time_s) - self.course.level_at(time_s - 1)
