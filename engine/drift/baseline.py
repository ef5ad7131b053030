"""Where the baseline is, judged one bunched point at a time."""

from __future__ import annotations

from enum import Enum, auto
from itertools import pairwise
from math import inf, sqrt

from chromd.engine.drift import kalman
from chromd.engine.drift.bunches import Bunch
from chromd.engine.drift.course import Course, Record
from chromd.engine.drift.excursion import Excursion
from chromd.engine.drift.follower import Belief, Follower
from chromd.engine.drift.lines import Line, fit_line
from chromd.engine.drift.lulls import WINDOW_S, Lull, Lulls
from chromd.engine.drift.rests import EVERY_POINTS, LONGEST_POINTS, YOUNG_POINTS, Absence, find_rest
from chromd.engine.drift.stretches import DRIFT_AS_NOISE_S, evenly_bent_line, quiet_line
from chromd.engine.drift.widths import Widths

OPENING_POINTS = 10
# The filter takes up again from this many of the calm points. Earlier ones still hold some tail.
RESUMED_POINTS = 3
# The learned noise is checked against the plain scatter of this many points.
RECHECK_POINTS = 20
LONG_GAP_S = 60.0
# Drift that is slow at a turning point keeps this much of the pace that it had at the last peak.
PACE_MEMORY = 0.7
# Lulls stand in for the filter this early in a run, and then for as long as they keep coming.
EARLY_S = 60.0
# They may move the baseline by this fraction of the peaks between them. More is a wider peak.
LULL_REACH = 0.05


class Phase(Enum):
    """What is known of the baseline.

    SEEKING   -> FOLLOWING  a few low points are straight, or the signal rests on a line
    FOLLOWING -> HOLDING    a point, or a run of them, is too far from the filter
    HOLDING   -> FOLLOWING  the signal is back on the carried baseline, or rests on another line
    HOLDING   -> SEEKING    the signal sinks for longer than a dip lasts
    any       -> SEEKING    the samples break off for long
    """

    SEEKING = auto()
    FOLLOWING = auto()
    HOLDING = auto()


class Baseline:
    """The best guess at the baseline, from the points so far.

    Attributes:
        changes: Counts the times that the guess has jumped from one curve to another.
        lull: The quiet line of the last seconds, while the filter has none or only a young one.
    """

    def __init__(self) -> None:
        self.phase = Phase.SEEKING
        self.changes = 0
        self.lull: Lull | None = None
        self._lulls = Lulls()
        self._lulls_until_s = EARLY_S
        self._between: Line | None = None
        self._times: list[float] = []
        self._values: list[float] = []
        self._offsets: list[float] = []
        self._widths = Widths()
        self._record = Record()
        self._follower: Follower
        self._excursion: Excursion
        self._opened = False
        self._pace = 0.0
        self._lowest, self._highest = inf, -inf
        self._away = self._below = 0
        self._noise, self._least_noise = inf, 0.0

    @property
    def belief(self) -> Belief:
        """The filter's state. There is none before the first phase of following."""
        return self._follower.belief

    def level_at(self, time_s: float) -> float:
        """The baseline at a time within a few seconds of the newest point."""
        if self.phase is Phase.FOLLOWING:
            return self._follower.belief.state.level_at(time_s)
        if self._between:
            return self._between.at(time_s)
        if self.phase is Phase.HOLDING:
            return self._excursion.course.level_at(time_s)
        return self._lowest

    def take(self, bunch: Bunch, least_noise: float, *, clipped: bool) -> None:
        """Take the next point. One that the detector ``clipped`` is level, but is no baseline."""
        time_s, value = bunch.time_s, bunch.mean
        times, values = self._times, self._values
        if len(times) > 1 and time_s - times[-1] > LONG_GAP_S + 3 * (times[-1] - times[-2]):
            del times[:], values[:]
            self._seek()
        if len(times) == 2 * LONGEST_POINTS:
            del times[:LONGEST_POINTS], values[:LONGEST_POINTS], self._offsets[:-LONGEST_POINTS]
        times.append(time_s)
        values.append(value)
        self._least_noise = least_noise
        self._lulls.take(bunch)
        if self.phase is Phase.FOLLOWING:
            self._follow(time_s, value)
            if self.phase is Phase.FOLLOWING:
                return
        if self.phase is Phase.HOLDING:
            self._hold(time_s, value, clipped)
        if self.phase is Phase.SEEKING:
            if not self._opened:
                self._guess_noise(bunch)
            self._search(value)
        self._look_between_peaks(time_s)

    def _look_between_peaks(self, time_s: float) -> None:
        """Narrow peaks may leave the filter no stretch that is long enough to learn from."""
        if self.phase is Phase.FOLLOWING:
            return
        proven = self.phase is Phase.HOLDING and self._follower.belief.points >= YOUNG_POINTS
        trusted = not proven and time_s < self._lulls_until_s
        wanted = trusted or not self._opened
        lull = self.lull = self._lulls.find(time_s, self._least_noise) if wanted else None
        between = None
        if lull and lull.peak and trusted:
            jump = abs(lull.line.at(time_s) - self.level_at(time_s))
            if jump < LULL_REACH * lull.peak + 10 * lull.noise:
                between, self._lulls_until_s = lull.line, max(time_s + WINDOW_S, EARLY_S)
        if bool(between) != bool(self._between):
            self.changes += 1
        self._between = between
        if between and self.phase is Phase.SEEKING:
            self._lowest = between.at(time_s)

    def _follow(self, time_s: float, value: float) -> None:
        follower = self._follower
        least = self._least_noise + DRIFT_AS_NOISE_S * abs(follower.belief.state.slope)
        if not follower.take(time_s, value, least * least):
            self._depart(time_s)
            return
        state, variance, _, points = follower.belief
        self._record.add(time_s, state.level)
        if points % RECHECK_POINTS == 0:
            # A baseline taken up among peaks has learned them as its noise.
            line = fit_line(self._times[-RECHECK_POINTS:], self._values[-RECHECK_POINTS:])
            if 6 * max(line.scatter, least) < sqrt(variance):
                self._adopt(line, RECHECK_POINTS)

    def _depart(self, time_s: float) -> None:
        state, variance, _, points = self._follower.belief
        spacing_s = (time_s - self._times[0]) / (len(self._times) - 1)
        course = Course(state, points * spacing_s, time_s - state.time_s, self._record)
        self._pace = max(course.pace, PACE_MEMORY * self._pace)
        self._enter(Phase.HOLDING)
        self._noise = sqrt(variance)
        self._excursion = Excursion(state, course, self._noise)
        self._widths.take(0.0, self._noise)

    def _hold(self, time_s: float, value: float, clipped: bool) -> None:
        excursion = self._excursion
        excursion.noise = self._noise = max(self._noise, self._least_noise)
        offset = excursion.take(time_s, value)
        self._note(offset)
        self._below = self._below + 1 if offset < -3 * self._noise else 0
        if excursion.has_ended(self._times, self._offsets, self._widths.last):
            calm = zip(self._times[-RESUMED_POINTS:], self._values[-RESUMED_POINTS:], strict=True)
            state = excursion.state_for(time_s, value)
            self._follower.resume(state, list(calm), false_alarm=excursion.was_noise)
            self._enter(Phase.FOLLOWING)
        elif self._is_sinking(offset):
            self._seek()
        elif not clipped or self._away > LONGEST_POINTS:
            self._look_for_rest()

    def _is_sinking(self, offset: float) -> bool:
        """Whether the signal has been below for longer than a dip, and is not on its way back."""
        if self._below < min(self._widths.patience // 2, self._follower.belief.points + 5):
            return False
        below = self._offsets[-self._below :]
        return offset < 0.9 * min(below) and below[len(below) // 2] < 0.2 * offset

    def _seek(self) -> None:
        self._enter(Phase.SEEKING)
        self._lowest, self._highest = inf, -inf

    def _search(self, value: float) -> None:
        if value < self._lowest:
            self._lowest = max(value, self._lowest - self._fastest_fall()) if self._away else value
        self._highest = max(self._highest, value)
        self._note(value - self._lowest)
        if (line := self._opening_line(value)) and not self._is_of_peaks(line, OPENING_POINTS):
            self._adopt(line, OPENING_POINTS)
        elif len(self._times) >= OPENING_POINTS:
            self._look_for_rest()

    def _opening_line(self, value: float) -> Line | None:
        low = value - self._lowest <= 0.2 * (self._highest - self._lowest)
        early = self._away <= 3 * OPENING_POINTS
        if len(self._times) < OPENING_POINTS or not (low or early):
            return None
        times, values = self._times[-2 * OPENING_POINTS :], self._values[-2 * OPENING_POINTS :]
        line = quiet_line(times[-OPENING_POINTS:], values[-OPENING_POINTS:], self._least_noise)
        if line and line.scatter < 4 * self._noise + self._floor(line):
            return line if early or self._is_level(line) else None
        # With next to no noise, drift at its turning point is never straight.
        if early and self._away >= 2 * OPENING_POINTS:
            return evenly_bent_line(times, values)
        return None

    def _is_level(self, line: Line) -> bool:
        """Later in a search, a line that climbs or plunges is more likely the flank of a peak."""
        climb = line.at(self._times[-1]) - line.y
        lowest = line.y + climb < self._lowest + 3 * line.scatter
        return lowest or abs(climb) < 2 * line.scatter

    def _guess_noise(self, bunch: Bunch) -> None:
        """Until there is a baseline, go by the straightest four points so far."""
        if len(self._times) < 4:
            return
        # Four points may be straight by chance, so at first an old guess gives way.
        guess = self._noise * (1.2 if self._away < OPENING_POINTS + 3 else 1)
        scatter = fit_line(self._times[-4:], self._values[-4:]).scatter
        white = sqrt(bunch.variance / bunch.samples)
        self._noise = max(min(guess, 3 * max(scatter, white)), self._least_noise)

    def _fastest_fall(self) -> float:
        """A fall much steeper than the signal's usual steps is a dip, and is not followed."""
        steps = sorted(abs(after - before) for before, after in pairwise(self._values[-60:]))
        return 10 * steps[len(steps) // 4] + 3 * self._noise

    def _note(self, offset: float) -> None:
        self._away += 1
        self._offsets.append(offset)
        self._widths.take(offset, self._noise)

    def _look_for_rest(self) -> None:
        if self._away % EVERY_POINTS:
            return
        away = Absence(
            times_s=self._times,
            values=self._values,
            offsets=self._offsets,
            points=self._away,
            followed=self._follower.belief.points if self._opened else 0,
            noise=max(self._noise, self._least_noise),
            pace=self._pace if self.phase is Phase.HOLDING else 0.0,
            widths=self._widths,
            carried=self.level_at,
        )
        if (rest := find_rest(away)) and not self._is_of_peaks(*rest):
            self._adopt(*rest)

    def _is_of_peaks(self, line: Line, count: int) -> bool:
        """Whether the line runs through narrow peaks, and would have them learned as noise."""
        if self._away > LONGEST_POINTS and not self._between:
            return False
        since_s = self._times[-min(count, len(self._times))]
        return self._lulls.are_peaks(line, since_s, self._least_noise)

    def _floor(self, line: Line) -> float:
        return self._least_noise + DRIFT_AS_NOISE_S * abs(line.slope)

    def _adopt(self, line: Line, count: int) -> None:
        """Start a new filter on ``line``, and run it over the points that lie on the line."""
        # A few points often scatter less than their noise, and a tight gate loses the baseline.
        self._noise = noise = max(line.scatter * (1 + 5 / count), self._floor(line))
        times, values = self._times[-count:], self._values[-count:]
        state = kalman.start(times[0], line.at(times[0]), line.slope, noise * noise)
        if not self._opened:
            self._record.add(state.time_s, state.level)
        for time_s, value in zip(times, values, strict=True):
            if abs(value - line.at(time_s)) < 3 * noise:
                state, _ = kalman.update(state, time_s, value, noise * noise)
        # A line found among peaks has yet to prove itself, however long it is.
        self._follower = Follower(state, noise * noise, min(len(times), YOUNG_POINTS))
        self._opened = True
        self._enter(Phase.FOLLOWING)

    def _enter(self, phase: Phase) -> None:
        self.phase = phase
        self.changes += 1
        self.lull = self._between = None
        self._away = self._below = 0
        self._offsets.clear()
        self._widths.restart()
