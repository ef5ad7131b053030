"""Commands and queries to a SCPI instrument, with no reply ever taken for another's."""

from __future__ import annotations

import asyncio
import contextlib
import re
import time
from collections.abc import Awaitable, Callable

from chromd.drivers.interface import DeviceError, Identity
from chromd.drivers.transports import ReplyTimeoutError, Transport

# A reset, and the settings queued behind it, take longer than an ordinary reply.
_SETUP_TIMEOUT_S = 5.0
_MARKER_TIMEOUT_S = 1.0
_QUIET_S = 0.2
_IDENTITY = re.compile(r" *[A-Za-z][^,]*,([^,]+),([^,]*),([^,]*)")


class Scpi:
    """After a missed reply, ``*IDN?`` marks the place in the input where we are in step again."""

    def __init__(self, transport: Transport, patience_s: float, pause_s: float = 0.0) -> None:
        self.transport = transport
        self._patience_s = patience_s
        self._pause_s = pause_s
        self._marker = ""
        self.asked_at = 0.0
        """When the last query was sent."""

    async def send(self, *commands: str) -> None:
        for command in commands:
            await self.transport.write(command.encode() + b"\n")
            if self._pause_s and "?" not in command:
                await asyncio.sleep(self._pause_s)

    async def identify(self, wake: Callable[[], Awaitable[None]] | None = None) -> Identity:
        """Passes over replies that an earlier connection left, and tries again after ``wake``."""
        await self.transport.discard()
        heard = None
        for attempt in range(2):
            if attempt and wake:
                await wake()
            await self.send("*IDN?")
            deadline = time.monotonic() + _SETUP_TIMEOUT_S / 2
            while (line := await self._line(deadline)) is not None:
                if line.isprintable() and (match := _IDENTITY.fullmatch(line)):
                    self._marker = line
                    model, serial, firmware = (field.strip() for field in match.groups())
                    return Identity(model, serial if serial.strip("0") else None, firmware or None)
                heard = line
        if heard is None:
            raise self.silent("it does not answer *IDN?")
        raise self.transport.error(
            f"the reply to *IDN? is {heard[:60]!r}; check the address, the baud rate and the parity"
        )

    async def ask(self, query: str, timeout_s: float) -> str | None:
        """The reply, or None if it is late: call ``get_in_step`` then."""
        if await self.transport.discard():
            await self.transport.discard(_QUIET_S)
        self.asked_at = time.monotonic()
        await self.send(query)
        deadline = time.monotonic() + timeout_s
        while (line := await self._line(deadline)) == self._marker:
            pass
        return line

    async def get_in_step(self) -> list[str]:
        """Wait until no reply is outstanding, and return those that came late."""
        late: list[str] = []
        give_up_at = time.monotonic() + self._patience_s
        while time.monotonic() < give_up_at:
            await self.send("*IDN?")
            deadline = time.monotonic() + _MARKER_TIMEOUT_S
            while (line := await self._line(deadline)) is not None:
                if line.endswith(self._marker):  # A torn reply may stand before it.
                    await self.transport.discard(_QUIET_S)
                    return late
                late = [*late[-1:], line]
                # A meter that was still answering may have refused the marker.
                deadline = min(deadline, time.monotonic() + _QUIET_S)
        raise self.silent(f"no reply for {self._patience_s:g} s")

    async def number(self, query: str) -> float:
        """The answer to a question about the set-up."""
        reply = await self.text(query)
        try:
            return float(reply)
        except ValueError:
            raise self.transport.error(
                f"the reply to {query} is {reply[:60]!r}, not a number; check the connection"
            ) from None

    async def text(self, query: str) -> str:
        if (reply := await self.ask(query, _SETUP_TIMEOUT_S)) is None:
            raise self.silent(f"it does not answer {query}")
        return reply

    async def check_errors(self) -> None:
        reply = await self.text("SYST:ERR?")
        if not re.match(r"[+-]?0+ *(,|$)", reply):
            raise self.transport.error(
                f"the meter refuses its set-up with {reply[:80]!r}; check the device's settings"
            )

    async def leave(self, *commands: str) -> None:
        """Send last commands, if the connection still takes them."""
        with contextlib.suppress(DeviceError, TimeoutError):
            async with asyncio.timeout(_MARKER_TIMEOUT_S + self._pause_s * len(commands)):
                await self.transport.discard()  # Unread input would reset a socket on closing.
                await self.send(*commands)

    def silent(self, cause: str) -> DeviceError:
        return self.transport.error(
            f"the meter is silent ({cause}); check its power, the cable and the interface settings"
        )

    async def _line(self, deadline: float) -> str | None:
        try:
            line = await self.transport.read_until(b"\n", deadline - time.monotonic())
        except ReplyTimeoutError:
            return None
        return line.decode("latin-1").strip("\r ")
