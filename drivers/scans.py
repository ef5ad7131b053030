"""Times the scans of a stream by counting them, and notices when the count falls behind."""

from __future__ import annotations

import time
from collections import deque
from dataclasses import dataclass

import numpy as np

from chromd.drivers.averaging import Levels, ScanAverager
from chromd.drivers.interface import Condition, Event, Floats, Gap, Samples
from chromd.drivers.rate_meter import RateMeter
from chromd.drivers.voltage import VoltageChannel

# Scans may come this much late, besides the time that a packet takes to fill.
_JITTER_S = 0.1
# Late scans are held for as long as they gain on the clock within this time.
_CATCH_UP_S = 1.0
# A signal at the edge of its range raises one condition, and not one for each sample.
_OVERLOAD_HOLD_S = 1.0


class BrokenStreamError(Exception):
    """The stream cannot be trusted from here on. The message is the cause of the gap."""


@dataclass(frozen=True)
class Pace:
    """``factor`` scans make a sample, and a packet takes ``packet_s`` to fill."""

    rate_hz: float
    factor: int
    packet_s: float = 0.0

    @property
    def scan_hz(self) -> float:
        return self.rate_hz * self.factor


@dataclass(frozen=True)
class _Skip:
    count: int
    cause: str


class Overloads:
    """Keeps a condition up while any channel reads NaN."""

    def __init__(self, channels: tuple[VoltageChannel, ...]) -> None:
        self._names = [channel.name for channel in channels]
        self._last_s = np.full(len(channels), -np.inf)
        self._announced = ""

    def judge(self, samples: Samples) -> list[Condition]:
        now_s = samples.time_s[-1]
        self._last_s[np.isnan(samples.values).any(axis=0)] = now_s
        recent = np.flatnonzero(now_s - self._last_s < _OVERLOAD_HOLD_S)
        names = ", ".join(self._names[column] for column in recent)
        if names == self._announced:
            return []
        self._announced = names
        message = f"overload on {names}; reduce the signal or widen the input's range"
        return [Condition("overload", message if names else None)]


def converted(channels: tuple[VoltageChannel, ...], volts: Floats) -> Floats:
    """Each column in its channel's unit."""
    return np.column_stack([each.convert(volts[:, n]) for n, each in enumerate(channels)])


class Scans:
    """Scans are staged with ``add`` and ``skip``, and become events once they are on time."""

    def __init__(
        self,
        events: deque[Event],
        channels: tuple[VoltageChannel, ...],
        lines: tuple[int, ...],
        pace: Pace,
        *,
        check_rate: bool,
    ) -> None:
        self._events = events
        self._channels = channels
        self._pace = pace
        self._check_rate = check_rate
        self._averager = ScanAverager(pace.rate_hz, pace.factor, lines)
        self._overloads = Overloads(channels)
        self._meter = RateMeter(pace.scan_hz)
        self._staged: list[tuple[Floats, Levels] | _Skip] = []
        self._position = self._arrived = self._judged = 0
        self._released_at: float | None = None
        self._cause: str | None = None
        self._restarted = True
        self._is_slow = False
        self._expected_hz = pace.scan_hz
        self._late_s = 0.0
        self._least_late: tuple[float, float] | None = None
        self._heard_at = time.monotonic()

    def add(self, volts: Floats, levels: Levels) -> None:
        """Stage scans. NaN is an overload."""
        if len(volts):
            self._staged.append((volts, levels))
            self._arrived += len(volts)

    def skip(self, count: int, cause: str) -> None:
        """Stage a known number of missing scans."""
        if count > 0:
            self._staged.append(_Skip(count, cause))
            self._arrived += count

    def restart(self, cause: str) -> None:
        """Drop what is staged. The host's clock says how many scans are missing."""
        self._staged.clear()
        self._judged = self._arrived
        if not self._is_slow:
            self._meter.points.clear()
        self._is_slow = False
        self._cause, self._restarted = self._cause or cause, True
        self._late_s, self._least_late = 0.0, None
        self._heard_at = time.monotonic()

    def silence_s(self, now: float) -> float:
        """How long the next packet is overdue."""
        return now - self._heard_at - self._pace.packet_s

    def settle(self, now: float) -> None:
        """Pass on what is staged, the last of which arrived ``now``, unless it is late.

        Raises:
            BrokenStreamError: It has stayed late, so scans were lost without a trace.
        """
        count, self._judged = self._arrived - self._judged, self._arrived
        if not count:
            return
        elapsed_s, self._heard_at = now - self._heard_at, now
        self._meter.add(now, self._arrived)
        if self._restarted:
            self._bridge(now, count)
        elif self._is_late(now, elapsed_s, count):
            return
        self._release()
        self._released_at = now
        # A device that is steadily slow has a wrong rate, and has not stalled.
        self._expected_hz = min(self._pace.scan_hz, self._meter.quantiles_hz()[1])
        if self._check_rate and (verdicts := self._meter.judge()):
            self._events += map(self._in_samples, verdicts)

    def _bridge(self, now: float, count: int) -> None:
        self._restarted = False
        if self._released_at is not None:
            self._position += max(round((now - self._released_at) * self._pace.scan_hz) - count, 1)

    def _is_late(self, now: float, elapsed_s: float, count: int) -> bool:
        self._late_s += elapsed_s - count / self._expected_hz
        if self._late_s <= _JITTER_S + self._pace.packet_s:
            self._late_s, self._least_late = max(self._late_s, 0.0) / 2, None
            return False
        if self._least_late is None or self._late_s < self._least_late[1] - _JITTER_S:
            self._least_late = (now, self._late_s)
        elif now - self._least_late[0] > _CATCH_UP_S:
            # After a stall the delay is steady. If it grows, the rate measured so far is kept.
            self._is_slow = self._late_s > self._least_late[1] + _CATCH_UP_S / 4
            raise BrokenStreamError("the device stalled")
        return True

    def _release(self) -> None:
        staged, self._staged = self._staged, []
        for item in staged:
            if isinstance(item, _Skip):
                self._position += item.count
                self._cause = self._cause or item.cause
            else:
                self._average(*item)

    def _average(self, volts: Floats, levels: Levels) -> None:
        samples = self._averager.add(self._position, converted(self._channels, volts), levels)
        self._position += len(volts)
        if samples is None:
            return
        if self._cause:
            self._events.append(Gap(self._cause))
            self._cause = None
        self._events += [*self._overloads.judge(samples), samples]

    def _in_samples(self, verdict: Condition) -> Condition:
        """The meter counts scans, but people set samples."""
        actual_hz = self._meter.quantiles_hz()[1] / self._pace.factor
        message = (
            f"the device delivers {float(f'{actual_hz:.3g}'):g} Hz, but was set to "
            f"{self._pace.rate_hz:g} Hz, so times are wrong; lower rate_hz, or power-cycle it"
        )
        return Condition(verdict.key, verdict.message and message)
