"""Polled mode: the host times the readings, and the device calibrates them."""

from __future__ import annotations

import asyncio
import time
from collections import deque

import numpy as np

from chromd.drivers.adc import inputs_of
from chromd.drivers.interface import Condition, Event, Gap, Samples
from chromd.drivers.labjack import modbus
from chromd.drivers.labjack.settings import LabjackSettings
from chromd.drivers.scans import Overloads, converted

# The rate is judged over this long, and is wrong if more than this share of readings is missing.
_REVIEW_S, _MISSING = 3.0, 0.1


class Poller:
    """Takes a reading in each period, and leaves a gap for a period that it misses."""

    def __init__(
        self, settings: LabjackSettings, registers: modbus.Registers, events: deque[Event]
    ) -> None:
        self._settings = settings
        self._registers = registers
        self._events = events
        self._overloads = Overloads(settings.channels)
        self._spans = np.array([channel.range_v for channel in settings.channels])
        self._began_at: float | None = None
        self._next = self._reviewed = self._taken = 0
        self._slow = False

    async def take(self) -> None:
        rate_hz = self._settings.rate_hz
        self._began_at = self._began_at or time.monotonic()
        await asyncio.sleep(self._began_at + self._next / rate_hz - time.monotonic())
        asked_at = time.monotonic()
        index = max(int((asked_at - self._began_at) * rate_hz), self._next)
        samples = await self._read(index / rate_hz)
        if index > self._next:
            self._events.append(Gap("a reading took too long"))
        self._events += [*self._overloads.judge(samples), samples]
        self._next, self._taken = index + 1, self._taken + 1
        if self._settings.check_rate and self._next - self._reviewed >= _REVIEW_S * rate_hz:
            self._review()

    async def _read(self, time_s: float) -> Samples:
        read, settings = self._registers.read_one, self._settings
        volts = np.array([[await read(2 * n, "f") for n in inputs_of(settings.channels)]])
        volts[~(np.abs(volts) <= self._spans)] = np.nan
        digital = None
        if settings.lines:
            mask = sum(1 << line for line in settings.lines)
            digital = np.array([int(await read(modbus.FIO_STATE, "H")) & mask], np.uint16)
        return Samples(np.array([time_s]), converted(settings.channels, volts), digital)

    def _review(self) -> None:
        share = self._taken / (self._next - self._reviewed)
        self._reviewed, self._taken = self._next, 0
        if self._slow != (share < 1 - _MISSING):
            self._slow = not self._slow
            message = (
                f"polling reaches only {share * self._settings.rate_hz:.3g} Hz; "
                'lower rate_hz or resolution, or use mode = "stream"'
            )
            self._events.append(Condition("rate", message if self._slow else None))
