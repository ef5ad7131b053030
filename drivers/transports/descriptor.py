"""Non-blocking reads and writes on a file descriptor, for sockets and serial ports alike."""

from __future__ import annotations

import asyncio
import os
import time
from abc import abstractmethod

from chromd.drivers.transports.base import READ_BYTES, WRITE_TIMEOUT_S, Transport


class DescriptorTransport(Transport):
    """Watches its descriptor only while a caller waits, so idle input wakes nobody."""

    @abstractmethod
    def _fileno(self) -> int:
        """The open descriptor."""

    async def write(self, data: bytes) -> None:
        deadline = time.monotonic() + WRITE_TIMEOUT_S
        while data:
            try:
                data = data[os.write(self._fileno(), data) :]
            except BlockingIOError:
                if not await self._ready(deadline - time.monotonic(), writing=True):
                    raise self.error("the device accepts no input; check flow control") from None
            except OSError as error:
                raise self.error(f"connection lost ({error.strerror})") from error

    async def _receive(self, timeout_s: float) -> bytes:
        deadline = time.monotonic() + timeout_s
        while True:
            try:
                data = os.read(self._fileno(), READ_BYTES)
            except BlockingIOError:
                remaining_s = deadline - time.monotonic()
                if remaining_s <= 0:
                    return b""
                await self._ready(remaining_s, writing=False)
            except OSError as error:
                raise self.error(f"connection lost ({error.strerror})") from error
            else:
                if not data:
                    raise self.error("connection lost (closed by the device, or unplugged)")
                return data

    async def _ready(self, timeout_s: float, *, writing: bool) -> bool:
        loop = asyncio.get_running_loop()
        ready: asyncio.Future[bool] = loop.create_future()

        def settle(result: bool) -> None:
            if not ready.done():
                ready.set_result(result)

        fileno = self._fileno()
        (loop.add_writer if writing else loop.add_reader)(fileno, settle, True)
        timer = loop.call_later(timeout_s, settle, False)
        try:
            return await ready
        finally:
            timer.cancel()
            (loop.remove_writer if writing else loop.remove_reader)(fileno)
