"""What every transport offers: raw reads, framed reads, and requests with replies."""

from __future__ import annotations

import asyncio
import time
from abc import ABC, abstractmethod
from typing import ClassVar

from chromd.drivers.interface import DeviceError

OPEN_TIMEOUT_S = 5.0
WRITE_TIMEOUT_S = 5.0
READ_BYTES = 64 * 1024
MAX_REPLY_BYTES = 1024 * 1024


class ReplyTimeoutError(DeviceError):
    """A reply did not come in time. It may yet come: ``discard`` it, or connect again."""


class Transport(ABC):
    """A byte stream to one device, for one task at a time. Failures raise ``DeviceError``.

    Nothing is read until it is asked for, so a flooding device meets back-pressure.
    """

    buffer_bytes: ClassVar[int] = 2048
    """What may safely wait unread: half of a tty's buffer, unless a transport knows better."""

    starts_with_connection = False
    """Whether a device may begin its output when we connect, so that none came before."""

    whole_messages = False
    """Whether each read is one message, which the bus ends even without a terminator."""

    max_bytes_per_s = 0.0
    """The speed of the wire, or 0 where it is not known."""

    def __init__(self, address: str) -> None:
        self.address = address
        self._unread = b""

    @abstractmethod
    async def open(self) -> None:
        """Connect. Call ``close`` afterwards, even if this fails or is cancelled."""

    @abstractmethod
    async def close(self) -> None:
        """Release everything. Safe to call at any time, and again."""

    @abstractmethod
    async def write(self, data: bytes) -> None:
        """Send all of ``data``."""

    @abstractmethod
    async def _receive(self, timeout_s: float) -> bytes:
        """The next bytes from the wire, or none after ``timeout_s``."""

    async def read(self, timeout_s: float) -> bytes:
        """What has arrived, waiting up to ``timeout_s`` for the first byte; else ``b""``."""
        data, self._unread = self._unread, b""
        return data or await self._receive(max(timeout_s, 0.0))

    async def read_exactly(self, count: int, timeout_s: float) -> bytes:
        """A binary frame of ``count`` bytes."""
        deadline = time.monotonic() + timeout_s
        while len(self._unread) < count:
            await self._extend(deadline, timeout_s)
        frame, self._unread = self._unread[:count], self._unread[count:]
        return frame

    async def read_until(self, terminator: bytes, timeout_s: float) -> bytes:
        """A reply without its terminator."""
        deadline = time.monotonic() + timeout_s
        while terminator not in self._unread:
            if len(self._unread) > MAX_REPLY_BYTES:
                self._unread = b""
                raise self.error(f"a reply has no {terminator!r} in 1 MiB; check the terminator")
            await self._extend(deadline, timeout_s)
        reply, _, self._unread = self._unread.partition(terminator)
        return reply

    async def query(self, request: bytes, terminator: bytes, timeout_s: float) -> bytes:
        """Drop stale input, send ``request`` as it is, and read one reply."""
        await self.discard()
        await self.write(request)
        return await self.read_until(terminator, timeout_s)

    async def discard(self, quiet_s: float = 0.0, within_s: float = 2.0) -> bytes:
        """Drop input until none comes for ``quiet_s``, and return the last piece of it."""
        deadline = time.monotonic() + quiet_s + within_s
        last = b""
        while data := await self.read(quiet_s):
            last = data
            if time.monotonic() > deadline:
                raise self.error("the device keeps sending unasked; stop its continuous output")
            await asyncio.sleep(0)
        return last

    def error(self, cause: str) -> DeviceError:
        """An error that names the device."""
        return DeviceError(f"{self.address}: {cause}")

    async def _extend(self, deadline: float, timeout_s: float) -> None:
        await asyncio.sleep(0)  # A device that never pauses must not hold the event loop.
        remaining_s = deadline - time.monotonic()
        data = await self._receive(remaining_s) if remaining_s > 0 else b""
        if not data:
            raise ReplyTimeoutError(
                f"{self.address}: no complete reply within {timeout_s:g} s; "
                "check the cable and the device's interface settings"
            )
        self._unread += data
