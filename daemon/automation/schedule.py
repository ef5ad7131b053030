"""The times of a schedule trigger. They are the one thing that follows the wall clock."""

from __future__ import annotations

from collections import deque
from datetime import datetime, timedelta

from chromd.daemon.config import TriggerConfig

# A time that passed longer ago than this fell into an outage or a step of the clock.
LATEST_S = 5.0
REMEMBERED = 4096


class Schedule:
    """Each time is due once, even if the clock is set back over it."""

    def __init__(self, config: TriggerConfig, now_unix_s: float) -> None:
        self._config = config
        self._past: deque[float] = deque([self._latest(now_unix_s)], REMEMBERED)

    def is_due(self, now_unix_s: float) -> bool:
        """Whether a time has just come."""
        latest = self._latest(now_unix_s)
        if latest == self._past[-1] or latest in self._past:
            return False
        self._past.append(latest)
        return now_unix_s - latest < LATEST_S

    def _latest(self, now_unix_s: float) -> float:
        if every_min := self._config.every_min:
            return now_unix_s // (every_min * 60) * (every_min * 60)
        today = datetime.fromtimestamp(now_unix_s).date()  # noqa: DTZ006 - the lab's local time
        days = (today - timedelta(days=1), today)
        times = (datetime.combine(day, at).timestamp() for day in days for at in self._config.at)
        return max(time for time in times if time <= now_unix_s)
