"""Times samples by the device's own timestamp or counter."""

from __future__ import annotations

import math
import statistics
from collections import deque
from dataclasses import dataclass

import numpy as np

from chromd.drivers.clocks import DAMAGED, Clock, Timed
from chromd.drivers.interface import Floats, Gap, Samples
from chromd.drivers.line.settings import LineSettings

# A step this many times the usual one has room for a missing sample.
_GAP_STEPS = 1.75
# A fall is a wrap-around if it leaves at most this many samples missing, besides those that
# the time since the last read accounts for. It is a repeat if it goes back no further.
_NEAR_STEPS = 8
# A leap this far beyond the time that has passed means that the device's clock was set.
_MAX_LEAP_S = 600.0
# Timestamps needed to learn the usual step.
_FIRST_ROWS = 4


@dataclass(frozen=True)
class _Row:
    stamp: float
    values: Floats
    at: float
    spliced: bool = False


class StampClock(Clock):
    """A stamp that does not follow the last is believed only once the next one bears it out."""

    def __init__(self, settings: LineSettings) -> None:
        super().__init__(settings.rate_hz)
        self._settings = settings
        self._column = (settings.stamp_column or 1) - 1
        self._others = [index for index in range(settings.columns) if index != self._column]
        self._is_counter = settings.counter_column is not None
        self._word = "counter" if self._is_counter else "timestamp"
        self._nominal = 1 / settings.rate_hz / settings.tick_s
        self._usual = self._nominal
        self._limit = self._nominal * _GAP_STEPS
        self._steps: deque[float] = deque(maxlen=31)
        self._early: list[Floats] | None = None if self._is_counter else []
        self._seen = math.nan
        self._now = 0.0
        self._last: _Row | None = None
        self._suspect: _Row | None = None
        # Ticks since the first sample are stamp + shift, which gathers no rounding error.
        self._shift = 0.0
        self._slots = 0.0
        self._cause: Gap | None = None

    def feed(self, rows: Floats, now: float) -> Timed:
        self._now = now
        self.spliced = self.spliced and len(rows) > 0 and not np.isnan(rows[0, 0])
        if damaged := bool(np.isnan(rows[:, 0]).any()):
            rows = rows[~np.isnan(rows[:, 0])]
        self._cause = DAMAGED if damaged else self._cause
        if not len(rows):
            return []
        if not self._is_counter:
            self._learn(rows[:, self._column])
        if self._early is not None:
            self._early.append(rows)
            if sum(map(len, self._early)) < _FIRST_ROWS:
                return []
            rows, self._early = np.concatenate(self._early), None
        is_first = self._last is None
        timed = self._place(rows)
        if is_first:
            timed = _with_whole_start(timed)
        if self._last is not None and timed:
            ticks = self._last.stamp + self._shift
            if self._is_counter:
                self.meter.add(now, ticks)
            else:
                self.meter.add(ticks * self._settings.tick_s, self._slots)
        return timed

    def flush(self) -> Timed:
        early, self._early = self._early, None
        return self._place(np.concatenate(early)) if early else []

    def _learn(self, stamps: Floats) -> None:
        recent = [self._seen, *stamps[-32:].tolist()] if len(stamps) < 32 else stamps[-32:].tolist()
        self._seen = recent[-1]
        self._steps.extend(step for step in np.diff(recent).tolist() if step > 0)
        if self._steps:
            self._usual = statistics.median_low(self._steps)
            self._limit = self._usual * _GAP_STEPS
            if self._usual == 1 and 1.001 < self._nominal < 2:
                self._limit = 2.0  # Whole ticks: 1.25 of them apart shows as 1, 1, 1, 2.

    def _place(self, rows: Floats) -> Timed:
        stamps, values = rows[:, self._column], rows[:, self._others]
        steps = stamps[1:] - stamps[:-1]
        breaks = np.flatnonzero((steps <= 0) | (steps > self._limit)) + 1
        timed: Timed = []
        index = 0
        if self.spliced and self._suspect is None:
            self._doubt(_Row(float(stamps[0]), values[0], self._now, spliced=True))
            index = 1
        while index < len(rows):
            if self._suspect is None and self._last and self._follows(self._last, stamps[index]):
                later = int(np.searchsorted(breaks, index, side="right"))
                end = int(breaks[later]) if later < len(breaks) else len(rows)
                timed.append(self._accept(stamps[index:end], values[index:end]))
                index = end
            elif self._settings.query and self._suspect and stamps[index] == self._suspect.stamp:
                self.rejected += 1  # The same reading, asked for twice.
                self.repeated += 1
                index += 1
            elif self._suspect is not None:
                timed += self._settle(self._suspect, float(stamps[index]))
            else:
                self._doubt(_Row(float(stamps[index]), values[index], self._now))
                index += 1
        return timed

    def _follows(self, row: _Row, stamp: float) -> bool:
        return 0 < stamp - row.stamp <= self._limit

    def _accept(self, stamps: Floats, values: Floats) -> Samples:
        self._last = _Row(float(stamps[-1]), values[-1], self._now)
        self._slots += len(stamps)
        ticks = stamps + self._shift
        if self._is_counter:
            return Samples(ticks / self._settings.rate_hz, values)
        return Samples(ticks * self._settings.tick_s, values)

    def _doubt(self, row: _Row) -> None:
        last = self._last
        if last is not None and row.stamp == last.stamp:
            self.rejected += 1
            self.repeated += 1
            return
        if last is not None and self._advance(last, row) is None:
            near = _NEAR_STEPS * self._usual
            if 0 < last.stamp - row.stamp <= near < abs(row.stamp):
                self.rejected += 1
                return
        self._suspect = row

    def _settle(self, suspect: _Row, stamp: float) -> Timed:
        """Accept or drop the suspect, given the stamp after it."""
        self._suspect = None
        if not self._borne_out(suspect, _Row(stamp, suspect.values, self._now)):
            self.rejected += 1
            self._cause = Gap(f"corrupt {self._word}")
            return []
        gaps = self._move_to(suspect)
        return [*gaps, self._accept(np.array([suspect.stamp]), suspect.values[np.newaxis])]

    def _borne_out(self, suspect: _Row, following: _Row) -> bool:
        onward = self._advance(suspect, following)
        if onward is None or (suspect.spliced and onward > self._limit):
            return False
        if self._last is None:
            return onward <= self._limit
        advance = self._advance(self._last, suspect)
        direct = self._advance(self._last, following)
        if advance is None:
            return onward <= self._limit and (direct is None or direct > 2 * self._limit)
        # Between its neighbours it is right even if samples are missing on both sides.
        return onward <= self._limit if direct is None else direct > advance + onward / 2

    def _move_to(self, row: _Row) -> list[Gap]:
        last, cause, self._cause = self._last, self._cause, None
        if last is None:
            self._shift = -row.stamp
            return []
        advance = self._advance(last, row)
        if advance is None:
            cause = Gap(f"the device's {self._word} was reset")
            elapsed = (row.at - last.at) / self._settings.tick_s
            advance = max(round(elapsed / self._usual), 2) * self._usual
        self._shift += advance - (row.stamp - last.stamp)
        if advance <= self._limit:
            return []
        missing = max(round(advance / self._usual) - 1, 1)
        self._slots += missing
        return [cause or Gap(f"the device's {self._word} skipped {missing} samples")]

    def _advance(self, last: _Row, row: _Row) -> float | None:
        """Ticks from one row to the next, across a wrap-around; None if the clock was reset."""
        step = row.stamp - last.stamp
        elapsed_s = row.at - last.at
        if step > 0:
            leap_s = (step - self._limit * _NEAR_STEPS) * self._settings.tick_s
            return step if leap_s <= elapsed_s + _MAX_LEAP_S else None
        if step == 0:
            return None
        wrap = self._settings.wrap
        reach = _NEAR_STEPS * self._usual + elapsed_s / self._settings.tick_s
        for span in [wrap] if wrap else _likely_wraps(-step):
            if 0 < step + span <= min(reach, span / 2) and (wrap or last.stamp < span):
                return step + span
        return None


def _with_whole_start(timed: Timed) -> Timed:
    """An outage ends where the first block begins, and that is judged by the block's length."""
    match timed:
        case [Samples() as first, Samples() as more, *rest]:
            time_s, values = np.r_[first.time_s, more.time_s], np.r_[first.values, more.values]
            return [Samples(time_s, values), *rest]
    return timed


def _likely_wraps(fall: float) -> list[float]:
    """The registers that could overflow with this fall, binary or decimal."""
    bits = math.floor(math.log2(fall)) + 1
    binary, decimal = 2.0**bits, 10.0 ** (math.floor(math.log10(fall)) + 1)
    return sorted(span for span in (binary, decimal) if span >= 10)
