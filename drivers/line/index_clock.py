"""Times a stream by counting its lines, and notices when some never came.

A block's *lag* is its arrival time less the time that the count of samples stands for. A delay
raises the lag until the backlog is in; a loss raises it for good, by the time that is missing.
"""

from __future__ import annotations

import itertools
import statistics
from collections import deque
from dataclasses import dataclass

import numpy as np

from chromd.drivers.interface import Floats, Gap
from chromd.drivers.line.clock import Clock, Timed, without_damage

# The smallest loss that can be told from the jitter of reading ten times a second.
_RESOLUTION_S = 0.15
# After a stall, samples wait until the lag has not fallen for this long...
_SETTLE_S = 0.6
# ...or, where stall follows stall, for this long.
_PATIENCE_S = 4.0
_MAX_HELD_VALUES = 4_000_000
# A device this much faster than configured is a replay, whose pauses need not be losses.
_SPED_UP = 1.5
_SPED_UP_RESOLUTION_S = 0.75


@dataclass
class _Block:
    rows: Floats
    at: float
    lag_s: float
    after_silence: bool
    spliced: bool


@dataclass
class _Stall:
    period_s: float
    level_s: float
    tolerance_s: float
    blocks: list[_Block]
    count: int
    best_lag_s: float = np.inf
    improved_at: float = 0.0
    resumed_at: float = 0.0


class IndexClock(Clock):
    """Time is the sample's index over the configured rate."""

    def __init__(self, rate_hz: float) -> None:
        super().__init__(rate_hz)
        self._rate_hz = rate_hz
        self._count = 0
        self._last_at: float | None = None
        self._spacings_s: deque[float] = deque(maxlen=15)
        self._stall: _Stall | None = None
        self.mid_line = False
        """Set before ``feed``: the first row began in an earlier read."""

    def feed(self, rows: Floats, now: float) -> Timed:
        if not len(rows):
            return []
        after_silence = self._note_arrival(now)
        if self._stall is None and after_silence:
            self._stall = self._suspect()
        stall = self._stall
        if stall is None:
            timed = self._emit(rows)
            self.meter.add(now, self._count)
            return timed
        stall.count += len(rows)
        lag_s = now - stall.count * stall.period_s
        stall.blocks.append(_Block(rows, now, lag_s, after_silence, self.mid_line))
        if lag_s < stall.best_lag_s - max(0.02, min(stall.period_s, 0.1)):
            stall.best_lag_s, stall.improved_at = lag_s, now
        if after_silence:
            stall.resumed_at = now
        return self.flush() if self._is_over(stall, now) else []

    def flush(self) -> Timed:
        stall, self._stall = self._stall, None
        if stall is None:
            return []
        # What is missing before a block is the lag that no later block made up for.
        lags_s = [block.lag_s for block in stall.blocks]
        floors_s = np.minimum.accumulate(lags_s[::-1])[::-1]
        timed: Timed = []
        level_s = stall.level_s
        for block, floor_s in zip(stall.blocks, floors_s, strict=True):
            rows = block.rows
            if block.after_silence and floor_s - level_s > stall.tolerance_s:
                missing = round((floor_s - level_s) / stall.period_s)
                level_s += missing * stall.period_s
                timed += self._skip(rows, missing, spliced=block.spliced)
            else:
                timed += self._emit(rows)
            if block.lag_s - level_s <= stall.tolerance_s:
                self.meter.add(block.at, self._count)
        return timed

    def _note_arrival(self, now: float) -> bool:
        """Whether the wait for this block was unusually long."""
        last_at, self._last_at = self._last_at, now
        if last_at is None:
            return False
        spacing_s, spacings_s = now - last_at, self._spacings_s
        if len(spacings_s) < 2:
            usual_s = max([1 / self._rate_hz, *spacings_s]) if spacings_s else np.inf
        else:
            usual_s = statistics.median_low(spacings_s) if spacing_s > _RESOLUTION_S else np.inf
        spacings_s.append(spacing_s)
        return spacing_s > max(1.5 * usual_s, usual_s + 0.1)

    def _suspect(self) -> _Stall | None:
        """What is normal for this device; None if it keeps no pace to judge by."""
        low_hz, rate_hz, high_hz = self.meter.quantiles_hz()
        span_s = self.meter.points[-1][0] - self.meter.points[0][0]
        uncertain = (high_hz - low_hz) / 2 + self._rate_hz * max(0.01, 0.1 / max(span_s, 0.1))
        if abs(rate_hz - self._rate_hz) <= min(uncertain, 0.6 * self._rate_hz):
            rate_hz = self._rate_hz
        sped_up = rate_hz > _SPED_UP * self._rate_hz
        if sped_up and (span_s < 1.0 or high_hz > 1.2 * low_hz):
            return None
        recent = itertools.islice(reversed(self.meter.points), 20)
        lags_s = [at - count / rate_hz for at, count in recent]
        jitter_s = statistics.median_low(lags_s) - min(lags_s)
        resolution_s = _SPED_UP_RESOLUTION_S if sped_up else _RESOLUTION_S
        tolerance_s = max(resolution_s, 0.6 / rate_hz, 3 * jitter_s)
        return _Stall(1 / rate_hz, min(lags_s), tolerance_s, [], self._count)

    def _is_over(self, stall: _Stall, now: float) -> bool:
        latest = stall.blocks[-1]
        if latest.lag_s - stall.level_s <= stall.tolerance_s:
            return True
        if (stall.count - self._count) * latest.rows.shape[1] > _MAX_HELD_VALUES:
            return True
        quiet_s = now - stall.improved_at
        return quiet_s >= _PATIENCE_S or min(quiet_s, now - stall.resumed_at) >= _SETTLE_S

    def _skip(self, rows: Floats, missing: int, *, spliced: bool) -> Timed:
        if spliced:
            # Its start came before the loss and its end after: two halves of different lines.
            rows, missing = rows[1:], missing + 1
        self._count += missing
        gap = Gap(f"the device stalled, and about {missing} samples never arrived")
        return [gap, *self._emit(rows)]

    def _emit(self, rows: Floats) -> Timed:
        start, self._count = self._count, self._count + len(rows)
        return without_damage(np.arange(start, self._count) / self._rate_hz, rows)
