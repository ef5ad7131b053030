"""Where the baseline is, judged one bunched point at a time.

======== ============================================ ===========
From     When                                         To
======== ============================================ ===========
SEEKING  a few low points are straight                FOLLOWING
FOLLOWING a point, or a run of them, is off the filter HOLDING
HOLDING  the signal is back on the carried baseline   FOLLOWING
HOLDING  the signal has come to rest on another line  FOLLOWING
HOLDING  it stays below for longer than a dip lasts   SEEKING
any      the samples break off for long               SEEKING
======== ============================================ ===========
"""

from __future__ import annotations

from enum import Enum, auto
from math import inf, sqrt

import numpy as np

from chromd.engine.drift import kalman
from chromd.engine.drift.excursion import Excursion
from chromd.engine.drift.follower import Follower
from chromd.engine.drift.lines import Line, fit_line
from chromd.engine.drift.stretches import DRIFT_AS_NOISE_S, lower_line, quiet_line, resting_line
from chromd.engine.drift.widths import Widths

KEPT_POINTS = 600
OPENING_POINTS = 10
# A level stretch must last this long to be a step, rather than the flat top of a peak.
STEP_POINTS = 30
# A resting line may miss its points by this fraction of its offset, or of its own rise.
STRAIGHT = 0.01
# After this many times the patience, the lower points are the baseline, whatever they look like.
LONGEST_HOLD = 5
LONG_GAP_S = 60.0


class Phase(Enum):
    SEEKING = auto()
    FOLLOWING = auto()
    HOLDING = auto()


class Baseline:
    """The best guess at the baseline, from the points so far.

    Attributes:
        changes: Counts the times that the guess has jumped from one curve to another.
    """

    def __init__(self) -> None:
        self.phase = Phase.SEEKING
        self.changes = 0
        self._times: list[float] = []
        self._values: list[float] = []
        self._offsets: list[float] = []
        self._widths = Widths()
        self._follower: Follower
        self._excursion: Excursion
        self._lowest, self._highest = inf, -inf
        self._away = self._below = 0
        self._noise = self._least_noise = 0.0

    @property
    def belief(self):
        return self._follower.belief

    def level_at(self, time_s: float) -> float:
        if self.phase is Phase.FOLLOWING:
            return self._follower.belief.state.level_at(time_s)
        if self.phase is Phase.HOLDING:
            return self._excursion.level_at(time_s)
        return self._lowest

    def take(self, time_s: float, value: float, least_noise: float, clipped: bool) -> None:
        times, values = self._times, self._values
        if len(times) > 1 and time_s - times[-1] > LONG_GAP_S + 3 * (times[-1] - times[-2]):
            del times[:], values[:]
            self._seek()
        if len(times) == 2 * KEPT_POINTS:
            del times[:KEPT_POINTS], values[:KEPT_POINTS], self._offsets[:-KEPT_POINTS]
        times.append(time_s)
        values.append(value)
        self._least_noise = least_noise
        if self.phase is Phase.FOLLOWING:
            self._follow(time_s, value)
        if self.phase is Phase.HOLDING:
            self._hold(time_s, value, clipped)
        if self.phase is Phase.SEEKING:
            self._search(value)

    def _follow(self, time_s: float, value: float) -> None:
        follower = self._follower
        least = self._least_noise + DRIFT_AS_NOISE_S * abs(follower.belief.state.slope)
        if not follower.take(time_s, value, least * least):
            self._enter(Phase.HOLDING)
            self._excursion = Excursion(follower.belief, time_s)
            self._noise = self._excursion.noise
            self._widths.take(0.0, self._noise)
        elif follower.belief.points % 20 == 0:
            # A baseline taken up among peaks has learned them as its noise.
            line = fit_line(self._times[-20:], self._values[-20:])
            if 6 * max(line.scatter, least) < sqrt(follower.belief.variance):
                self._adopt(line, 20)

    def _hold(self, time_s: float, value: float, clipped: bool) -> None:
        excursion = self._excursion
        excursion.noise = self._noise = max(self._noise, self._least_noise)
        offset = excursion.take(time_s, value)
        self._note(offset)
        self._below = self._below + 1 if offset < -3 * self._noise else 0
        if excursion.has_ended(self._times, self._offsets, self._widths.last):
            false_alarm = excursion.height < 6 * self._noise
            self._follower.resume(excursion.state_for(time_s), false_alarm=false_alarm)
            self._follower.take(time_s, value, self._noise**2)
            self._enter(Phase.FOLLOWING)
        elif self._is_sinking(offset):
            self._seek()
        elif not clipped:
            self._look_for_rest()

    def _is_sinking(self, offset: float) -> bool:
        """Whether the signal has been below for longer than a dip, and is not on its way back."""
        if self._below < min(self._widths.patience // 2, self._follower.belief.points + 5):
            return False
        return offset < 0.9 * min(self._offsets[-self._below :])

    def _seek(self) -> None:
        self._enter(Phase.SEEKING)
        self._lowest, self._highest = inf, -inf

    def _search(self, value: float) -> None:
        self._lowest, self._highest = min(self._lowest, value), max(self._highest, value)
        self._note(value - self._lowest)
        if len(self._times) < OPENING_POINTS:
            return
        low = value - self._lowest <= 0.2 * (self._highest - self._lowest)
        if low or self._away <= 3 * OPENING_POINTS:
            times, values = self._times[-OPENING_POINTS:], self._values[-OPENING_POINTS:]
            if line := quiet_line(times, values, self._least_noise):
                self._adopt(line, OPENING_POINTS)
                return
        self._look_for_rest()

    def _note(self, offset: float) -> None:
        self._away += 1
        self._offsets.append(offset)
        self._widths.take(offset, self._noise or inf)

    def _look_for_rest(self) -> None:
        if self._away < STEP_POINTS or self._away % 5:
            return
        if not self._rests_level() and self._away % 10 == 0:
            self._rests_sloping()

    def _rests_level(self) -> bool:
        """Take up a step, or the end of a peak that the carried baseline has missed."""
        offsets = np.array(self._offsets[-KEPT_POINTS:])
        offset = offsets[-1]
        # A peak's top is short beside its rise, and a valley beside the peak before it.
        rise = int(np.argmax(offsets * offset >= 0.7 * offset * offset))
        count = max(STEP_POINTS, 2 * rise, 2 * self._widths.last)
        if count + rise > offsets.size:
            return False
        t, y = self._newest(count)
        line = resting_line(t, y, self._noise + self._least_noise, STRAIGHT * abs(offset), 0)
        if line is None:
            return False
        carried = self.level_at(t[-1]) - self.level_at(t[0])
        climb = line.slope * (t[-1] - t[0])
        if min(abs(climb), abs(climb - carried)) > 0.2 * abs(offset) + 2 * line.scatter:
            return False
        self._adopt(line, count)
        return True

    def _rests_sloping(self) -> None:
        """Take up a change of slope, such as the start of a gradient."""
        count = min(max(self._widths.patience, 6 * self._widths.last), KEPT_POINTS)
        if self._away < count:
            return
        t, y = self._newest(count)
        bend = STRAIGHT * self._away / count
        line = resting_line(t, y, self._noise + self._least_noise, 0, bend)
        if line is None and self._away >= LONGEST_HOLD * count:
            line = lower_line(t, y)
        if line:
            self._adopt(line, count)

    def _newest(self, count: int):
        return np.array(self._times[-count:]), np.array(self._values[-count:])

    def _adopt(self, line: Line, count: int) -> None:
        """Start a new filter on ``line``, and run it over the points that lie on the line."""
        noise = max(line.scatter, self._least_noise + DRIFT_AS_NOISE_S * abs(line.slope))
        times, values = self._times[-count:], self._values[-count:]
        state = kalman.start(times[0], line.at(times[0]), line.slope, noise * noise)
        for time_s, value in zip(times, values, strict=True):
            if abs(value - line.at(time_s)) < 3 * noise:
                state, _ = kalman.update(state, time_s, value, noise * noise)
        self._follower = Follower(state, noise * noise, count)
        self._enter(Phase.FOLLOWING)

    def _enter(self, phase: Phase) -> None:
        self.phase = phase
        self.changes += 1
        self._away = self._below = 0
        self._offsets.clear()
        self._widths.restart()
