"""Gives times to readings that come out of a meter's memory without any."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np

from chromd.drivers.interface import Floats

# Readings are missing once the newest is older than the last was by a period and this much.
_SLACK_S = 0.25
# Polls are 50 ms apart on average, so the line is fitted to the last 20 s or more.
_FITTED_POLLS = 400
_MIN_FITTED_POLLS = 8
_OFFSET_POLLS = 40


@dataclass(frozen=True)
class Backlog:
    """How many readings the meter held, at some instant between two of the host's."""

    count: int
    asked_at: float
    answered_at: float


class BufferClock:
    """With a sample timer, time is the count; without, a line fitted to when the counts were seen.

    The meter's crystal drifts from the host's, so the offset between them is kept up to date, and
    bridges each new start.
    """

    def __init__(self, period_s: float, reading_s: float, *, timed: bool) -> None:
        self.timed = timed
        self.taken = 0
        """Readings since the last start."""
        self._period_s = period_s
        self._reading_s = reading_s
        self._started_at = 0.0
        self._first_s = 0.0
        self._last_s: float | None = None
        self._offsets: deque[float] = deque(maxlen=_OFFSET_POLLS)
        self._polls: deque[tuple[int, float]] = deque(maxlen=_FITTED_POLLS)

    def start(self, at: float) -> None:
        self._started_at, self.taken = at, 0
        self._polls.clear()

    def saw_nothing(self, backlog: Backlog) -> None:
        """The memory was empty, so the first reading after a start is later than that."""
        self._started_at = max(self._started_at, backlog.asked_at - self._reading_s)

    def is_short(self, backlog: Backlog) -> bool:
        """Whether the meter has fewer readings than the time since the last poll accounts for."""
        if not self._polls:
            return False
        count, at = self._polls[-1]
        measured_s = (self.taken + backlog.count - count + 1) * self._period_s
        return backlog.asked_at - at > measured_s * (1.001 if self.timed else 1.1) + _SLACK_S

    def place(self, count: int, backlog: Backlog) -> Floats:
        """The times of the oldest ``count`` readings of the backlog."""
        measured = self.taken + backlog.count
        if not self.taken:
            self._first_s = self._origin_s(backlog)
        self._polls.append((measured, backlog.answered_at))
        if self.timed or not self._offsets:
            newest_s = self._first_s + (measured - 1) * self._period_s
            self._offsets.append(backlog.answered_at - newest_s)
        if self.timed or not self.taken:
            time_s = self._first_s + np.arange(self.taken, self.taken + count) * self._period_s
        else:
            time_s = self._fitted_s(count)
        self.taken += count
        self._last_s = float(time_s[-1])
        return time_s

    def _origin_s(self, backlog: Backlog) -> float:
        if self._last_s is None:
            return 0.0
        # The second bound holds if the meter was slow to act on the command to start.
        first_done_at = max(
            self._started_at + self._reading_s, backlog.asked_at - backlog.count * self._period_s
        )
        return max(first_done_at - min(self._offsets), self._last_s + self._period_s)

    def _fitted_s(self, count: int) -> Floats:
        counts, seen_at = np.array(self._polls).T
        spread = counts - counts.mean()
        if len(counts) >= _MIN_FITTED_POLLS and spread.any():
            self._period_s = float(spread @ (seen_at - seen_at[0]) / (spread @ spread))
        done_at = seen_at.mean() + (self.taken + count - counts.mean()) * self._period_s
        last_s = self._last_s or 0.0
        step_s = max((done_at - min(self._offsets) - last_s) / count, self._period_s / 2)
        return last_s + np.arange(1, count + 1) * float(step_s)
