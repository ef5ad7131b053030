"""Keysight Truevolt multimeters, which measure into their memory while we empty it."""

from __future__ import annotations

import asyncio
import random
import re
import time

import numpy as np

from chromd.drivers.interface import Condition, Event, Floats, Gap, Identity
from chromd.drivers.rate_meter import RateMeter
from chromd.drivers.scpi import Scpi
from chromd.drivers.scpi_meter import MeterDriver, MeterSettings
from chromd.drivers.transports import transport_for
from chromd.drivers.truevolt_clock import Backlog, BufferClock

_MEMORY = {"34460A": 1_000, "34461A": 10_000, "34465A": 50_000, "34470A": 50_000}
_OPTIONAL_MEMORY = 2_000_000
_WITH_TIMER = ("34465A", "34470A")
_TIMED_COUNT, _UNTIMED_COUNT = 1_000_000_000, 1_000_000
_TIMER_BIT, _OVERFLOW_BIT = 4, 16384
# Even polls would beat against the readings, and bend the time of a meter without a timer.
_POLL_S = (0.03, 0.07)
_PROMPT_S = 0.1
# At 16 bytes each, these stay under the limit on a reply.
_MAX_READINGS = 50_000
_READING = re.compile(r" *[+-]?[0-9]\.[0-9]+[Ee][+-]?[0-9]{1,2} *")
_OVERFLOW = "the meter's memory overflowed"


class TruevoltSettings(MeterSettings):
    @property
    def overhead_s(self) -> float:
        return 2e-4  # A lower bound. The meter is asked for its own figure on connecting.


class _BrokenCountError(Exception):
    """Readings are lost, so that the count no longer tells the time."""


class TruevoltDriver(MeterDriver[TruevoltSettings]):
    """Keysight Truevolt 34460A, 34461A, 34465A and 34470A multimeters, over TCP or VISA."""

    settings_type = TruevoltSettings

    def __init__(self, settings: TruevoltSettings) -> None:
        super().__init__(settings, Scpi(transport_for(settings.address), settings.silence_s))
        self._clock = BufferClock(1 / settings.rate_hz, settings.reading_s, timed=False)
        self._rate = RateMeter(settings.rate_hz)
        self._model = ""

    async def connect(self) -> Identity:
        await self._scpi.transport.open()
        identity = await self._identify(*_MEMORY)
        self._model = identity.model or ""
        self._farewell = ("ABOR", "TRIG:COUN 1", "SAMP:COUN 1")
        await self._scpi.send(
            *("ABOR", "*RST", "*CLS", 'SENS:FUNC "VOLT"'),
            f"SENS:VOLT:DC:RANG {self.settings.range_v:g}",
            "SENS:VOLT:RANG:AUTO 0",
            f"SENS:VOLT:NPLC {self.settings.cycles:g}",
            f"SENS:VOLT:ZERO:AUTO {self.settings.autozero:d}",
            "TRIG:SOUR IMM",
        )
        await (self._pace_by_timer() if self._model in _WITH_TIMER else self._pace_by_delay())
        await self._scpi.check_errors()
        await self._start("INIT")
        return identity

    async def _pace_by_timer(self) -> None:
        await self._scpi.send(
            *("TRIG:COUN 1", f"SAMP:COUN {_TIMED_COUNT}"),
            *("SAMP:SOUR TIM", f"SAMP:TIM {1 / self.rate_hz:.10g}"),
        )
        period_s = await self._scpi.number("SAMP:TIM?")
        shortest_s = await self._scpi.number("SAMP:TIM? MIN")
        if not (period_s >= shortest_s and abs(period_s * self.rate_hz - 1) < 0.01):
            raise self._scpi.transport.error(
                f"the meter cannot keep {self.rate_hz:g} Hz: its timer is at {period_s:g} s and "
                f"a reading takes {shortest_s:g} s; lower rate_hz or nplc"
            )
        self._clock = BufferClock(period_s, self.settings.reading_s, timed=True)

    async def _pace_by_delay(self) -> None:
        mains_hz = 60 if await self._scpi.number("SYST:LFR?") > 55 else 50
        reading_s = self.settings.reading_s * self.settings.mains_hz / mains_hz
        delay_s = max(1 / self.rate_hz - reading_s - self.settings.overhead_s, 0.0)
        await self._scpi.send(
            "TRIG:COUN INF", f"SAMP:COUN {_UNTIMED_COUNT}", f"TRIG:DEL {delay_s:.6f}"
        )

    async def _start(self, *commands: str) -> None:
        await self._scpi.send(*commands)
        self._clock.start(time.monotonic())
        self._rate.points.clear()

    async def _take(self) -> list[Event]:
        await asyncio.sleep(random.uniform(*_POLL_S))
        try:
            if self._model in _WITH_TIMER and self._clock.taken >= _TIMED_COUNT:
                raise _BrokenCountError("the meter's sample count ran out, and was started again")
            return await self._empty_memory()
        except _BrokenCountError as error:
            await self._start("ABOR", "*CLS", "INIT")
            return [Gap(str(error))]

    async def _empty_memory(self) -> list[Event]:
        backlog = await self._backlog()
        if backlog.answered_at - backlog.asked_at > _PROMPT_S:
            backlog = await self._backlog()  # A slow answer says little about when it was true.
        if not backlog.count:
            self._clock.saw_nothing(backlog)
            return []
        # The overflow bit may clear as memory empties, so it is read on both sides of that.
        self._check_timer(await self._status())
        ends = self._model in _WITH_TIMER and self._clock.taken + backlog.count >= _TIMED_COUNT
        if self._clock.is_short(backlog) and not ends:
            raise _BrokenCountError("readings are missing from the meter's memory")
        volts = await self._remove(backlog)
        await self._status()
        self._rate.add(backlog.answered_at, self._clock.taken + backlog.count)
        events = self._samples(self._clock.place(len(volts), backlog), volts)
        return [*events, *self._rate.judge()] if self.settings.check_rate else events

    async def _backlog(self) -> Backlog:
        asked_at = time.monotonic()
        return Backlog(await self._integer("DATA:POIN?"), asked_at, time.monotonic())

    async def _status(self) -> int:
        status = await self._integer("STAT:QUES:COND?")
        if status & _OVERFLOW_BIT:
            raise _BrokenCountError(_OVERFLOW)
        return status

    async def _integer(self, query: str) -> int:
        """Such a query changes nothing, so it is safe to ask again."""
        for _ in range(3):
            reply = await self._scpi.ask(query, self.settings.reply_timeout_s)
            if reply is not None and re.fullmatch(r"\+?[0-9]{1,10}", reply):
                return int(reply)
            await self._scpi.get_in_step()
        raise self._scpi.silent(f"no usable reply to {query}")

    def _check_timer(self, status: int) -> None:
        if status & _TIMER_BIT and self._clock.timed:
            self._clock.timed = False
            message = "the meter misses its sample timer, so times are estimated"
            self._pending.append(Condition("timer", f"{message}; lower rate_hz or nplc"))

    async def _remove(self, backlog: Backlog) -> Floats:
        """``R?`` erases what it sends, so it is never repeated. A late reply is still good."""
        count = min(backlog.count, _MAX_READINGS)
        reply = await self._scpi.ask(f"R? {count}", self.settings.reply_timeout_s)
        volts = None if reply is None else parse_block(reply)
        if volts is None:
            late = await self._scpi.get_in_step()
            volts = parse_block(late[0]) if len(late) == 1 else None
        if volts is None or len(volts) != count:
            raise _BrokenCountError("a block of readings was lost or damaged on its way")
        memory = _MEMORY[self._model]
        room = (memory if backlog.count <= memory else _OPTIONAL_MEMORY) - backlog.count
        if (time.monotonic() - backlog.asked_at) * self.rate_hz > room:
            # It may have filled up after the status was read, with no trace left.
            raise _BrokenCountError(_OVERFLOW)
        return volts


def parse_block(reply: str) -> Floats | None:
    """The readings in a definite-length block, or None if anything about it is wrong."""
    if not (header := re.match("#([1-9])", reply)):
        return None
    start = 2 + int(header[1])
    length, body = reply[2:start], reply[start:]
    if length != str(len(body)).zfill(start - 2):
        return None
    fields = body.split(",") if body else []
    return np.array(fields, np.float64) if all(map(_READING.fullmatch, fields)) else None
