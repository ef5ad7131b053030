"""Turns rows into what the daemon receives, and watches the device's health."""

from __future__ import annotations

import numpy as np

from chromd.drivers.clocks import Clock, Timed
from chromd.drivers.interface import Condition, DeviceError, Event, Gap, Samples
from chromd.drivers.line.parsing import Parser
from chromd.drivers.line.settings import LineSettings

# The condition for unreadable lines clears after this long without one.
_CLEAN_S = 5.0


class Recorder:
    """Scales samples, merges gaps, and raises and clears conditions."""

    def __init__(self, settings: LineSettings, parser: Parser, clock: Clock, now: float) -> None:
        self._settings = settings
        self._parser = parser
        self._clock = clock
        self._scale = np.array([channel.scale for channel in settings.channels])
        self._offset = np.array([channel.offset for channel in settings.channels])
        self._scaled = bool((self._scale != 1).any() or self._offset.any())
        self._in_gap = True
        self._faults = 0
        self._fault_at: float | None = None
        self._unreadable_before_silence = 0
        self._sample_at = now
        self._heard = False

    def heard_bytes(self) -> None:
        self._heard = True

    def heard_sample(self, now: float) -> None:
        self._heard = False
        self._sample_at = now
        self._unreadable_before_silence = self._parser.unreadable

    def check_silence(self, now: float) -> None:
        limit_s = self._settings.silence_limit_s
        if now - self._sample_at < limit_s:
            return
        if self._parser.unreadable > self._unreadable_before_silence:
            advice = f"it sends {self._unreadable()}"
        elif self._heard and self._settings.query:
            advice = "no reply holds a new sample; check terminator and reply_timeout_s"
        elif self._settings.query:
            advice = "check the cable, query, command_terminator and reply_timeout_s"
        elif self._heard:
            advice = "its output holds no new sample; check terminator, baud rate and any counter"
        else:
            advice = "check the cable, and that the device is set to send"
        raise DeviceError(f"{self._settings.address}: silent for {limit_s:g} s; {advice}")

    def events(self, timed: Timed, now: float) -> list[Event]:
        events: list[Event] = []
        for item in timed:
            if isinstance(item, Samples):
                if self._scaled:
                    item = Samples(item.time_s, item.values * self._scale + self._offset)
                events.append(item)
            elif not self._in_gap:
                events.append(item)
            self._in_gap = isinstance(item, Gap)
        events += self._fault_conditions(now)
        if self._settings.check_rate:
            events += self._clock.meter.judge()
        return events

    def forgive(self) -> None:
        """Leave the unreadable lines so far out of the condition."""
        self._faults = self._count_faults()

    def _count_faults(self) -> int:
        # Polling faster than the device converts is bound to see some readings twice.
        excused = self._clock.repeated if self._settings.query else 0
        return self._parser.unreadable + self._clock.rejected - excused

    def _fault_conditions(self, now: float) -> list[Condition]:
        faults = self._count_faults()
        if faults > self._faults:
            raised, self._faults, self._fault_at = self._fault_at is not None, faults, now
            if raised:
                return []
            if self._parser.example:
                return [Condition("unreadable", f"the device sends {self._unreadable()}")]
            message = "the device's timestamp or counter repeats or is corrupt; check its column"
            return [Condition("unreadable", message)]
        clean_s = max(_CLEAN_S, 3 / self._settings.rate_hz)
        if self._fault_at is not None and now - self._fault_at >= clean_s:
            self._fault_at, self._parser.example = None, b""
            return [Condition("unreadable", None)]
        return []

    def _unreadable(self) -> str:
        count = self._settings.columns
        return (
            f"unreadable lines such as {repr(self._parser.example)[1:]} in place of {count} "
            f"number{'s' * (count > 1)}; check channels, separator, decimal and the baud rate"
        )
