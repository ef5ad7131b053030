"""Following a baseline for as long as the signal stays on it."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

from chromd.engine.drift import kalman

# A point, or the running mean of the errors, this many standard errors off has left the baseline.
GATE_SD = 4.0
# The running mean is over about this many points. It catches peaks too gentle for the gate.
LEAN_POINTS = 8
WHITE_LEAN = 1 / (2 * LEAN_POINTS - 1)
# Noise is learned over this many points, and one point counts for at most this many variances.
NOISE_POINTS = 120
MOST_VARIANCES = 6.0
# The foot of a peak is taken back out of the filter, up to this many points of it.
LONGEST_FOOT = 150
# A peak that comes all at once has a short foot, however long the errors have leaned.
SUDDEN_FOOT = 12
# After an absence this long the filter knows the level again, but has its slope to prove.
PROVEN_GAP_S = 100.0
UNPROVEN_POINTS = 20
# The points that end an excursion may still hold some tail, and count for this much less.
TAIL_VARIANCES = 9.0

Point = tuple[float, float]


class Belief(NamedTuple):
    """All that was known after one baseline point."""

    state: kalman.State
    variance: float
    """Of a point about the baseline."""
    lean_variance: float
    """Of the running mean of the errors, in standard errors. Correlated noise raises it."""
    points: int


class Follower:
    """A gated Kalman filter that learns its noise, and can forget its newest points."""

    def __init__(self, state: kalman.State, variance: float, points: int) -> None:
        # The fewer the points, the less they tell of how correlated the noise is.
        self.belief = Belief(state, variance, (1 + 30 / points) * WHITE_LEAN, points)
        self._past = deque([self.belief], maxlen=LONGEST_FOOT + 1)
        self._lean = 0.0
        self._leaning = 0
        self._taken = points

    def take(self, time_s: float, value: float, least_variance: float) -> bool:
        """Take in a point; or refuse it, with the foot that led up to it, and return False."""
        state, variance, lean_variance, points = self.belief
        variance = max(variance, least_variance)
        state, error = kalman.update(state, time_s, value, variance)
        lean = self._lean + (error - self._lean) / LEAN_POINTS
        leaning = lean * lean / lean_variance
        self._leaning = self._leaning + 1 if leaning > 1 and lean * self._lean > 0 else 0
        sudden = abs(error) > GATE_SD + 2 * abs(self._lean)
        self._lean = lean
        if abs(error) > GATE_SD or leaning > GATE_SD**2:
            self._forget_foot(SUDDEN_FOOT if sudden else LONGEST_FOOT)
            return False
        self._taken += 1
        weight = 1 / min(self._taken, NOISE_POINTS)
        variance *= 1 + weight * (min(error * error, MOST_VARIANCES) - 1)
        lean_variance *= 1 + (min(leaning, MOST_VARIANCES / 2) - 1) / NOISE_POINTS
        self.belief = Belief(state, variance, max(lean_variance, WHITE_LEAN), points + 1)
        self._past.append(self.belief)
        return True

    def resume(self, state: kalman.State, calm: list[Point], *, false_alarm: bool) -> None:
        """Go on from ``state`` through the calm points that ended an excursion.

        A false alarm shows that the noise is underrated.
        """
        variance = self.belief.variance * (1.3 if false_alarm else 1)
        brief = calm[0][0] - state.time_s < PROVEN_GAP_S
        points = self.belief.points if brief else min(self.belief.points, UNPROVEN_POINTS)
        for time_s, value in calm:
            state, _ = kalman.update(state, time_s, value, TAIL_VARIANCES * variance)
        state = state._replace(jerk=self.belief.state.jerk)
        self.belief = self.belief._replace(state=state, variance=variance, points=points)
        self._past.clear()
        self._past.append(self.belief)

    def _forget_foot(self, most: int) -> None:
        # A peak began well before the errors showed it.
        for _ in range(min(2 * self._leaning + 3, len(self._past) * 2 // 3, most)):
            self._past.pop()
        self.belief = self._past[-1]
        self._lean, self._leaning = 0.0, 0
