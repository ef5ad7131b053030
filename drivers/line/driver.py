"""The ``line`` driver."""

from __future__ import annotations

import asyncio
import time
from collections import deque
from collections.abc import AsyncGenerator

from chromd.drivers.interface import Channel, DeviceError, Event, Identity, SignalDriver
from chromd.drivers.line.polling import QUIET_S, Poller
from chromd.drivers.line.settings import LineSettings
from chromd.drivers.line.streaming import Stream
from chromd.drivers.transports import Transport, transport_for
from chromd.drivers.transports.intake import Intake

# A block full of damaged lines makes many events, and other tasks get a turn between them.
_EVENTS_PER_TURN = 64
# Dirty input is slow to parse, so it is taken in portions that cost about this much CPU time.
_TURN_S = 0.02
_MIN_PORTION_BYTES = 8192


class _Listener:
    """A ``Stream`` that is fed from a transport."""

    def __init__(self, settings: LineSettings, transport: Transport) -> None:
        self._intake = Intake(transport)
        from_start = transport.starts_with_connection
        self._stream = Stream(settings, time.monotonic(), from_start=from_start)
        self._unread = b""
        self._portion = _MIN_PORTION_BYTES

    async def take(self) -> list[Event]:
        if self._unread:
            await asyncio.sleep(0)
        else:
            # Judged as of the last read, so that a pause of our own is not the device's silence.
            self._stream.check_silence(self._intake.read_at)
            self._unread = await self._intake.take()
        data, self._unread = self._unread[: self._portion], self._unread[self._portion :]
        started = time.thread_time()
        events = self._stream.feed(data, self._intake.read_at)
        if len(data) > _MIN_PORTION_BYTES // 2:
            affordable = len(data) * _TURN_S / max(time.thread_time() - started, 1e-6)
            self._portion = max(int(affordable), _MIN_PORTION_BYTES)
        return events

    async def finish(self) -> list[Event]:
        data, self._unread = self._unread + await self._intake.rest(), b""
        now = self._intake.read_at
        return self._stream.feed(data, now) + self._stream.finish(now)


class LineDriver(SignalDriver[LineSettings]):
    """Any ADC or detector that prints numbers, a line for each sample."""

    settings_type = LineSettings

    def __init__(self, settings: LineSettings) -> None:
        super().__init__(settings)
        self._transport = transport_for(settings.address)
        self._source: Poller | _Listener | None = None
        self._events: deque[Event] = deque()

    @property
    def channels(self) -> tuple[Channel, ...]:
        return self.settings.channels

    @property
    def rate_hz(self) -> float:
        return self.settings.rate_hz

    async def connect(self) -> Identity:
        await self._transport.open()
        for command in self.settings.setup:
            await self._transport.write(self.settings.command(command))
        if self.settings.query:
            await self._transport.discard(QUIET_S)
        return Identity()

    async def close(self) -> None:
        await self._transport.close()

    async def stream(self) -> AsyncGenerator[Event, None]:
        kind = Poller if self.settings.query else _Listener
        source = self._source = kind(self.settings, self._transport)
        events = self._events
        try:
            while True:
                events += await source.take()
                while events:
                    yield events.popleft()
                    if events and len(events) % _EVENTS_PER_TURN == 0:
                        await asyncio.sleep(0)
        except DeviceError:
            events += await self.drain()
            while events:
                yield events.popleft()
            raise

    async def drain(self) -> list[Event]:
        source, self._source = self._source, None
        if source is not None:
            self._events += await source.finish()
        events = list(self._events)
        self._events.clear()
        return events
