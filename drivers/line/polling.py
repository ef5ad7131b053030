"""Reads a device that answers a query."""

from __future__ import annotations

import asyncio
import re
import time

import numpy as np

from chromd.drivers.clocks import PollClock, Timed
from chromd.drivers.interface import Event, Floats, Gap, Samples
from chromd.drivers.line.framing import Framer
from chromd.drivers.line.parsing import Parser, is_message
from chromd.drivers.line.recorder import Recorder
from chromd.drivers.line.settings import LineSettings
from chromd.drivers.line.stamp_clock import StampClock
from chromd.drivers.transports import Transport
from chromd.drivers.transports.intake import WINDOW_S

# Unasked output, such as a banner, is over when nothing has come for this long.
QUIET_S = 0.2
_NUMERIC = re.compile(rb"[0-9+-]")


class Poller:
    """Keeps at most one query unanswered, so that a reply is never taken for the next one's."""

    def __init__(self, settings: LineSettings, transport: Transport) -> None:
        self._settings = settings
        self._transport = transport
        self._query = settings.command(settings.query or "")
        self._parser = Parser(settings)
        self._clock = StampClock(settings) if settings.stamp_column else PollClock(settings.rate_hz)
        self._due = time.monotonic()
        self._recorder = Recorder(settings, self._parser, self._clock, self._due)
        self._timed: Timed = []
        self._in_step = True

    async def take(self) -> list[Event]:
        """Poll for about a tenth of a second, and at least once."""
        await self._poll()
        self._recorder.check_silence(time.monotonic())
        until = time.monotonic() + WINDOW_S
        while self._in_step and max(self._due, time.monotonic()) < until:
            await self._poll()
        return self._events()

    async def finish(self) -> list[Event]:
        self._timed += self._clock.flush()
        return self._events()

    def _events(self) -> list[Event]:
        timed, self._timed = _joined(self._timed), []
        return self._recorder.events(timed, time.monotonic())

    async def _poll(self) -> None:
        if not self._in_step:
            await self._get_in_step()
            return
        await asyncio.sleep(self._due - time.monotonic())
        if _NUMERIC.search(await self._transport.discard()):
            await self._transport.discard(QUIET_S)
        sent_at = time.monotonic()
        period_s = 1 / self._settings.rate_hz
        # A short delay is made up for; after a long one the schedule starts afresh.
        self._due = max(self._due + period_s, sent_at + period_s / 2)
        await self._transport.write(self._query)
        rows = await self._reply()
        if rows is None:
            self._in_step = False
            self._miss(f"no reply within {self._settings.reply_timeout_s:g} s")
        elif len(rows) > 1 or np.isnan(rows[0, 0]):
            # Noise may have been taken for the reply, with the real one still to come.
            await self._transport.discard(QUIET_S)
            self._miss("unreadable reply")
        else:
            rejected = self._clock.rejected
            self._timed += self._clock.feed(rows, sent_at)
            if self._clock.rejected == rejected:
                self._recorder.heard_sample(time.monotonic())

    def _miss(self, cause: str) -> None:
        if isinstance(self._clock, PollClock):  # The device's stamps tell their own gaps.
            self._timed.append(Gap(cause))

    async def _reply(self) -> Floats | None:
        """The first lines that are neither a message nor the query's echo; None if late."""
        framer = Framer(self._settings.terminator)
        echo = (self._settings.query or "").encode("latin-1").strip()
        deadline = time.monotonic() + self._settings.reply_timeout_s
        while (remaining_s := deadline - time.monotonic()) > 0:
            data = await self._transport.read(remaining_s)
            if not data:
                break
            self._recorder.heard_bytes()
            if self._transport.whole_messages:
                data += (self._settings.terminator or "\n").encode("latin-1")
            lines = framer.feed(data).splitlines(keepends=True)
            rows = self._parser.parse(b"".join(line for line in lines if line.strip() != echo))
            if len(rows):
                # With a second reply on its way, there is no telling which is ours.
                return rows * np.nan if _NUMERIC.search(framer.unfinished) else rows
            await asyncio.sleep(0)
        return None

    async def _get_in_step(self) -> None:
        """Wait out the late reply. If it was lost, ask once more and drop all that comes."""
        timeout_s = self._settings.reply_timeout_s
        late = (await self._transport.discard(timeout_s)).strip()
        if not _NUMERIC.search(late) or is_message(late):
            await self._transport.write(self._query)
            if await self._reply() is None:
                return
            await self._transport.discard(timeout_s)
        self._in_step = True


def _joined(timed: Timed) -> Timed:
    """The same, with each run of single samples as one block."""
    joined: Timed = []
    for item in timed:
        if isinstance(item, Samples) and joined and isinstance(last := joined[-1], Samples):
            joined[-1] = Samples(
                np.concatenate([last.time_s, item.time_s]),
                np.concatenate([last.values, item.values]),
            )
        else:
            joined.append(item)
    return joined
