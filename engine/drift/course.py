"""Where a baseline goes once it can no longer be seen."""

from __future__ import annotations

from bisect import bisect_left
from math import expm1, log, sqrt

from chromd.engine.drift.kalman import State

# The filter's own parabola is good for about this long. Beyond that it does more harm than good.
CURVING_S = 32.0
# After that, the slope is checked against how the baseline really moved over this long.
RECORD_S = 100.0
# The parabola lasts longer if it also explains that movement, to within this fraction.
PROVEN_CURVING_S = 60.0
AGREEMENT = 0.2
# A slope that the record bears out fades over this many times the span it was followed for.
SLOPE_TRUST = 12.0
KEPT_POINTS = 200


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

    def chord(self, state: State) -> tuple[float, float, float]:
        """The mean slope that led up to ``state``, its span, and the range of the levels in it.

        Later levels, which were the foot of a peak, are dropped.
        """
        end = bisect_left(self._times, state.time_s)
        del self._times[end:], self._levels[end:]
        if not end:
            return 0.0, 1.0, 0.0
        first = max(bisect_left(self._times, state.time_s - RECORD_S) - 1, 0)
        span_s = state.time_s - self._times[first]
        levels = [*self._levels[first:], state.level]
        return (state.level - levels[0]) / span_s, span_s, max(levels) - min(levels)


class Course:
    """A parabola, then a slope that fades: the sooner, the less the record bears it out.

    The slope at the foot of a peak is often the tail of the last one, or a passing wobble.
    Carried on for minutes, it would add far more drift than it took away.
    """

    def __init__(self, state: State, followed_s: float, foot_s: float, record: Record) -> None:
        chord, span_s, moved = record.chord(state)
        self._state = state
        # What the filter makes of a few points, or of a slow foot, is not curvature.
        self.curving_s = min(CURVING_S, followed_s**2 / 120) if foot_s < CURVING_S else 0.0
        bend = state.curvature * span_s / 2
        if abs(state.slope - bend - chord) < AGREEMENT * max(abs(chord), abs(bend)):
            self.curving_s = min(PROVEN_CURVING_S, followed_s**2 / 120, span_s)
        # Drift does not go much farther in the next minute than it did in the last two.
        while self.curving_s > 1 and abs(self._climb(self.curving_s)) > 1.5 * moved:
            self.curving_s *= 0.8
        slope = state.slope + state.curvature * self.curving_s
        self._fading_s = SLOPE_TRUST * followed_s * min(followed_s / RECORD_S, 1)
        if abs(state.slope - chord) < 3 * sqrt(abs(state.p11)):
            self._slope = chord
            self.curving_s = min(self.curving_s, CURVING_S if foot_s < CURVING_S else 0.0)
        elif chord * state.slope > 0 and slope * chord > 0:
            self._slope = min(slope, chord, key=abs)
            change = abs(log(chord / state.slope))
            settling_s = min(span_s, 2 * RECORD_S) / 2 / max(change, 1e-9)
            self._fading_s = min(self._fading_s, settling_s)
        else:
            self._slope = 0.0
        self._level = state.level_at(state.time_s + self.curving_s)

    def _climb(self, dt: float) -> float:
        return dt * (self._state.slope + dt * self._state.curvature / 2)

    def level_at(self, time_s: float) -> float:
        beyond_s = time_s - self._state.time_s - self.curving_s
        if beyond_s <= 0:
            return self._state.level_at(time_s)
        return self._level - self._slope * self._fading_s * expm1(-beyond_s / self._fading_s)
