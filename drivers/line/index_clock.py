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

from chromd.drivers.clocks import Clock, Timed, without_damage
from chromd.drivers.interface import Floats, Gap

# The smallest loss that can be told from the jitter of reading ten times a second.
_RESOLUTION_S = 0.15
# A loss must also exceed this many times the usual jitter.
_JITTERS = 4
# After a stall, samples wait until the lag has stayed in this band for this long...
_STEADY_S, _SETTLE_S, _SETTLE_BLOCKS = 0.1, 0.6, 6
# ...or, where it never steadies, has reached no new low for this long.
_PATIENCE_S = 4.0
_MAX_HELD_VALUES = 4_000_000
# A device this much faster than configured is a replay, whose pauses need not be losses.
_SPED_UP = 1.5
_SPED_UP_RESOLUTION_S = 0.75
# So is one that sends this much of its time in its first second.
_FLOOD_S = 5.0
# A row is compared with this many after it, and is a stranger beyond this many of their steps.
_NEIGHBOURS, _STEPS = 6, 4
# Even a silent device is looked at more often than this, unless we are held up ourselves.
_HELD_UP_S = 0.4


@dataclass
class _Block:
    rows: Floats
    at: float
    lag_s: float
    wait_s: float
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
        self._waits_s: deque[float] = deque(maxlen=15)
        self._stall: _Stall | None = None
        self._looked_at = self._woke_at = -np.inf

    def feed(self, rows: Floats, now: float) -> Timed:
        if now - self._looked_at > _HELD_UP_S:
            self._woke_at = now
        self._looked_at = now
        if not len(rows):
            return []
        wait_s = 0.0 if self._last_at is None else now - self._last_at
        self._last_at = now
        after_silence = self._is_unusual(wait_s)
        if self._stall is None and after_silence:
            self._stall = self._suspect()
        stall = self._stall
        if stall is None:
            timed = self._emit(rows)
            self.meter.add(now, self._count)
            return timed
        stall.count += len(rows)
        lag_s = now - stall.count * stall.period_s
        stall.blocks.append(_Block(rows, now, lag_s, wait_s, after_silence, self.spliced))
        if lag_s < stall.best_lag_s - max(0.02, min(stall.period_s, 0.1)):
            stall.best_lag_s, stall.improved_at = lag_s, now
        if after_silence:
            stall.resumed_at = now
        return self._resolve(stall) if self._is_over(stall, now) else []

    def flush(self) -> Timed:
        if self._stall is None:
            return []
        # A small backlog may still have been on its way.
        self._stall.tolerance_s += _RESOLUTION_S
        # The stream ended while we were held up. Its last rows waited for us, and follow no loss.
        if self._stall.blocks[-1].at - self._woke_at < _SETTLE_S:
            for block in self._stall.blocks:
                block.after_silence &= block.at < self._woke_at
        return self._resolve(self._stall)

    def _resolve(self, stall: _Stall) -> Timed:
        self._stall = None
        # What is missing before a block is the lag that no later block made up for.
        blocks = stall.blocks
        lags_s = [block.lag_s for block in blocks]
        floors_s = np.minimum.accumulate(lags_s[::-1])[::-1]
        if len(blocks) > 2:  # Jitter that is new shows only in these blocks.
            jitter_s = statistics.median_low(np.abs(np.diff(lags_s)).tolist())
            stall.tolerance_s = max(stall.tolerance_s, _JITTERS * jitter_s)
        timed: Timed = []
        level_s, missing = stall.level_s, 0
        for index, (block, floor_s) in enumerate(zip(blocks, floors_s, strict=True)):
            rows = block.rows
            if self._is_loss(block) and floor_s - level_s > stall.tolerance_s:
                lost = round((floor_s - level_s) / stall.period_s)
                level_s, missing = level_s + lost * stall.period_s, missing + lost
            if missing and index + 1 < len(blocks) and self._is_backlog(block, stall):
                # A buffer filled and then dropped what was newer, so the loss lies after it,
                # somewhere among the rows that have come since it was read.
                doubtful = 0
                if not self._is_backlog(blocks[index + 1], stall):
                    doubtful = min(round(_RESOLUTION_S / stall.period_s) + 1, len(rows))
                    blocks[index + 1].spliced = True
                timed += self._emit(rows[: len(rows) - doubtful])
                missing += doubtful
                continue
            if missing:
                if block.spliced or _starts_with_stranger(blocks[index : index + _NEIGHBOURS]):
                    rows, missing = rows[1:], missing + 1  # Part of its line was lost too.
                timed.append(Gap(f"the device stalled, and about {missing} samples are missing"))
                self._count, missing = self._count + missing, 0
            timed += self._emit(rows)
            if block.lag_s - level_s <= stall.tolerance_s:
                self.meter.add(block.at, self._count)
        return timed

    def _is_unusual(self, wait_s: float) -> bool:
        """Whether the wait for a block was long for this device."""
        unusual = wait_s > _RESOLUTION_S and self._is_long(wait_s)
        if wait_s:
            self._waits_s.append(wait_s)
        return unusual

    def _is_loss(self, block: _Block) -> bool:
        """Judged again, since at the start of a stream the usual wait was not yet known."""
        return block.after_silence and self._is_long(block.wait_s)

    def _is_long(self, wait_s: float) -> bool:
        usual_s = self._usual_wait_s()
        return wait_s > max(1.5 * usual_s, usual_s + 0.1)

    def _usual_wait_s(self) -> float:
        return statistics.median_low(self._waits_s) if self._waits_s else 1 / self._rate_hz

    def _is_backlog(self, block: _Block, stall: _Stall) -> bool:
        return len(block.rows) * stall.period_s > 1.5 * self._usual_wait_s() + 2 * _RESOLUTION_S

    def _suspect(self) -> _Stall | None:
        """What is normal for this device; None if it keeps no pace to judge by."""
        low_hz, rate_hz, high_hz = self.meter.quantiles_hz()
        span_s = self.meter.points[-1][0] - self.meter.points[0][0]
        if span_s < 1.0 and self._count / self._rate_hz > _FLOOD_S:
            return None
        uncertain = (high_hz - low_hz) / 2 + self._rate_hz * max(0.01, 0.3 / max(span_s, 0.1))
        if abs(rate_hz - self._rate_hz) <= min(uncertain, 0.6 * self._rate_hz):
            rate_hz = self._rate_hz
        sped_up = rate_hz > _SPED_UP * self._rate_hz
        if sped_up and (span_s < 1.0 or high_hz > 1.2 * low_hz):
            return None
        recent = itertools.islice(reversed(self.meter.points), 20)
        lags_s = [at - count / rate_hz for at, count in recent]
        jitter_s = statistics.median_low(lags_s) - min(lags_s)
        resolution_s = _SPED_UP_RESOLUTION_S if sped_up else _RESOLUTION_S
        tolerance_s = max(resolution_s, 0.6 / rate_hz, _JITTERS * jitter_s)
        return _Stall(1 / rate_hz, min(lags_s), tolerance_s, [], self._count)

    def _is_over(self, stall: _Stall, now: float) -> bool:
        latest = stall.blocks[-1]
        if latest.lag_s - stall.level_s <= stall.tolerance_s:
            return True
        if (stall.count - self._count) * latest.rows.shape[1] > _MAX_HELD_VALUES:
            return True
        quiet_s = now - stall.improved_at
        if quiet_s >= max(_PATIENCE_S, 2 * stall.period_s):
            return True
        # A lag that wanders may yet come down, so only a steady one settles the matter early.
        recent = [block.lag_s for block in stall.blocks[-_SETTLE_BLOCKS:]]
        steady = len(recent) == _SETTLE_BLOCKS and np.ptp(recent) <= _STEADY_S
        return bool(steady) and min(quiet_s, now - stall.resumed_at) >= _SETTLE_S

    def _emit(self, rows: Floats) -> Timed:
        start, self._count = self._count, self._count + len(rows)
        return without_damage(np.arange(start, self._count) / self._rate_hz, rows)


def _starts_with_stranger(blocks: list[_Block]) -> bool:
    """Whether the first row is so unlike the next that it may be the tail of a line."""
    values = np.concatenate([block.rows[: _NEIGHBOURS + 1, 0] for block in blocks])
    steps = np.abs(np.diff(values[: _NEIGHBOURS + 1]))
    return len(steps) > 1 and bool(steps[0] > _STEPS * steps[1:].max())
