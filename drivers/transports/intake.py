"""Reads a continuous stream in about ten pieces a second, however the device cuts it."""

from __future__ import annotations

import asyncio
import contextlib
import time

from chromd.drivers.interface import DeviceError
from chromd.drivers.transports.base import Transport

WINDOW_S = 0.095
"""How long input may wait: under the 0.1 s that the daemon allows."""
MAX_BYTES = 64 * 1024
"""A piece ends with the read that reaches this size, so that none takes long to parse."""
_IDLE_S = 0.25
# The event loop's timers are no finer than this.
_SHORTEST_PAUSE_S = 0.002


class Intake:
    """Sleeps between reads, but never for so long that the transport's buffer could fill."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._due = 0.0
        self.read_at = time.monotonic()
        self._bytes_per_s = 0.0
        self._failure: DeviceError | None = None
        self._data = bytearray()

    async def take(self) -> bytes:
        """The input since the last call; ``b""`` after a quarter of a second without any."""
        if self._failure is not None:
            raise self._failure
        data = self._data
        try:
            while len(data) < MAX_BYTES:
                await asyncio.sleep(self._pause_s())
                piece = await self._read(self._due - time.monotonic() if data else _IDLE_S)
                data += piece
                if not piece or self.read_at >= self._due - _SHORTEST_PAUSE_S:
                    break
        except DeviceError as error:
            if not data:
                raise
            self._failure = error
        self._due = self.read_at + WINDOW_S
        return self._hand_over()

    async def rest(self) -> bytes:
        """What a cancelled ``take`` had gathered, and what else is there without waiting."""
        with contextlib.suppress(DeviceError):
            self._data += await self._read(0.0)
        return self._hand_over()

    def _hand_over(self) -> bytes:
        data, self._data = self._data, bytearray()
        return bytes(data)

    def _pause_s(self) -> float:
        fastest = max(self._bytes_per_s, self._transport.max_bytes_per_s, 1.0)
        pause_s = min(self._due - time.monotonic(), self._transport.buffer_bytes / fastest)
        return pause_s if pause_s >= _SHORTEST_PAUSE_S else 0.0

    async def _read(self, timeout_s: float) -> bytes:
        piece = await self._transport.read(timeout_s)
        before, self.read_at = self.read_at, time.monotonic()
        if len(piece) >= 1.5 * self._transport.buffer_bytes:
            # The buffer may have been full, which hides how fast the device really is.
            self._bytes_per_s = self._transport.buffer_bytes / _SHORTEST_PAUSE_S * 4
        else:
            latest = len(piece) / max(self.read_at - before, _SHORTEST_PAUSE_S)
            self._bytes_per_s = max(latest, self._bytes_per_s / 2)
        return piece
