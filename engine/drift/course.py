"""Where a baseline goes once it can no longer be seen."""

from __future__ import annotations

from bisect import bisect_left
from math import expm1, log, sqrt
from typing import NamedTuple

from chromd.engine.drift.kalman import State

# The filter's own parabola is good for about this long. Beyond that it does more harm than good.
CURVING_S = 40.0
# After that, the slope is checked against how the baseline really moved over this long.
RECORD_S = 100.0
# The parabola lasts longer if it also explains that movement, to within this fraction.
PROVEN_CURVING_S = 60.0
AGREEMENT = 0.2
# A slope that the record bears out fades over this many times the span it was followed for.
SLOPE_TRUST = 12.0
KEPT_POINTS = 200


class Past(NamedTuple):
    """The baseline's mean slope over a span, and the range of its levels there."""

    slope: float
    span_s: float
    moved: float


class Record:
    """The baseline's recent levels, from all the lines that it has been on."""

    def __init__(self) -> None:
        self._times: list[float] = []
        self._levels: list[float] = []

    def add(self, time_s: float, level: float) -> None:
        if len(self._times) == 2 * KEPT_POINTS:
            del self._times[:KEPT_POINTS], self._levels[:KEPT_POINTS]
        self._times.append(time_s)
        self._levels.append(level)

    def leading_to(self, state: State, followed_s: float) -> Past:
        """What led up to ``state``. Later levels, which were the foot of a peak, are dropped."""
        end = bisect_left(self._times, state.time_s)
        del self._times[end:], self._levels[end:]
        if not end:
            return Past(0.0, 1.0, 0.0)
        first = max(bisect_left(self._times, state.time_s - RECORD_S) - 1, 0)
        span_s = state.time_s - self._times[first]
        # The jump from one line to the next is no movement of the drift.
        own = max(first, bisect_left(self._times, state.time_s - followed_s))
        levels = [*self._levels[own:], state.level]
        return Past((state.level - self._levels[first]) / span_s, span_s, max(levels) - min(levels))


class Course:
    """A parabola, then a slope that fades: the sooner, the less the record bears it out.

    The slope at the foot of a peak is often the tail of the last one, or a passing wobble.
    Carried on for minutes, it would add far more drift than it took away.

    Attributes:
        curving_s: For how long it is the filter's own parabola.
        pace: The size of slope, per second, that this baseline has lately shown it can have.
    """

    def __init__(self, state: State, followed_s: float, foot_s: float, record: Record) -> None:
        past = record.leading_to(state, followed_s)
        chord, span_s, _ = past
        self._state = state
        self.curving_s = _curving_s(state, followed_s, foot_s, past)
        slope = state.slope + state.curvature * self.curving_s
        self._fading_s = SLOPE_TRUST * followed_s * min(followed_s / RECORD_S, 1)
        self.pace = (
            2 * past.moved / span_s + abs(slope - state.slope) if followed_s > CURVING_S else 0.0
        )
        if abs(state.slope - chord) < 3 * sqrt(abs(state.p11)):
            self._slope = chord
        elif self.curving_s > CURVING_S and abs(slope) > abs(state.slope):
            self._slope, self._fading_s = slope, min(self._fading_s, 2 * RECORD_S)
        elif chord * state.slope > 0 and slope * chord > 0:
            self._slope = min(slope, chord, key=abs)
            change = abs(log(chord / state.slope))
            settling_s = min(span_s, 2 * RECORD_S) / 2 / max(change, 1e-9)
            self._fading_s = min(self._fading_s, settling_s)
        else:
            self._slope = 0.0
        self._level = state.level_at(state.time_s + self.curving_s)

    def level_at(self, time_s: float) -> float:
        beyond_s = time_s - self._state.time_s - self.curving_s
        if beyond_s <= 0:
            return self._state.level_at(time_s)
        return self._level - self._slope * self._fading_s * expm1(-beyond_s / self._fading_s)


def _curving_s(state: State, followed_s: float, foot_s: float, past: Past) -> float:
    """For how long the filter's parabola is carried on."""
    # What the filter makes of a few points, or of a slow foot, is not curvature.
    earned_s = followed_s**2 / RECORD_S
    curving_s = min(CURVING_S, earned_s) if foot_s < CURVING_S else 0.0
    bend = state.curvature * past.span_s / 2
    miss, scale = abs(state.slope - bend - past.slope), max(abs(past.slope), abs(bend))
    plausible = followed_s > PROVEN_CURVING_S and miss < 3 * AGREEMENT * scale
    least_s = max(curving_s if plausible else 0.0, 1.0)
    if miss < AGREEMENT * scale and abs(state.slope - past.slope) > 3 * sqrt(abs(state.p11)):
        curving_s = min(PROVEN_CURVING_S, earned_s, past.span_s)
    # Drift does not go much farther in the next minute than it did in the last two.
    while curving_s > least_s:
        if abs(state.level_at(state.time_s + curving_s) - state.level) <= 1.5 * past.moved:
            break
        curving_s = max(0.8 * curving_s, least_s)
    return curving_s
