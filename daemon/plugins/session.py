"""The daemon's calls to one plugin's process, and its watch over it."""

from __future__ import annotations

import asyncio
import itertools
import sys
from typing import Any

from chromd.daemon.plugins.messages import Request, checked_size, read_reply
from chromd.daemon.plugins.process import PluginProcess
from chromd.daemon.workers.frames import HEADER, frame
from chromd.drivers import DeviceError

PING_S = 0.5
# Counted in pings and not in seconds, so that a pause of the daemon's own is not held against it.
MOST_MISSED_PINGS = 20
_REAP_POLL_S = 0.005
_REAP_POLLS = 100


class Session:
    """A process that lasts for one connection.

    Attributes:
        failure: Why the process is gone. Every call then raises it.
    """

    def __init__(self) -> None:
        self._process = PluginProcess()
        self._numbers = itertools.count()
        self._waiting: dict[int, asyncio.Future[Any]] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self._writer: asyncio.StreamWriter | None = None
        self._missed_pings = 0
        self.failure: str | None = None

    async def open(self) -> None:
        """Wait for the process to start. Call ``close`` afterwards, whatever happens."""
        reader, self._writer = await asyncio.open_unix_connection(
            sock=self._process.link, limit=2**20
        )
        self._tasks.append(asyncio.create_task(self._listen(reader)))
        await self.call("use_path", sys.path)

    def watch(self) -> None:
        """From now on, kill the process if its event loop stops turning."""
        self._tasks.append(asyncio.create_task(self._ping()))

    async def call(self, method: str, *arguments: Any) -> Any:
        """Return what the host's method returns, or raise what it raises."""
        if self.failure:
            raise DeviceError(self.failure)
        number = self._send(method, *arguments)
        reply = self._waiting[number] = asyncio.get_running_loop().create_future()
        try:
            value = await reply
        except asyncio.CancelledError:
            self._send("cancel", number)
            raise
        finally:
            del self._waiting[number]
        if isinstance(value, Exception):
            raise value
        return value

    def kill(self, cause: str) -> None:
        """End the process, and with it every call."""
        self._process.kill()
        self.failure = self.failure or cause
        for reply in self._waiting.values():
            if not reply.done():
                reply.set_result(DeviceError(self.failure))

    async def close(self) -> None:
        """Kill the process, and wait until it has let go of its device."""
        self.kill("the connection was closed")
        for task in self._tasks:
            task.cancel()
        if self._writer:
            self._writer.transport.abort()
        else:
            self._process.link.close()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self._reap()

    def _send(self, method: str, *arguments: Any) -> int:
        number = next(self._numbers)
        if self._writer and not self.failure and not self._writer.is_closing():
            self._writer.write(frame(Request(number, method, arguments)))
        return number

    async def _listen(self, reader: asyncio.StreamReader) -> None:
        try:
            while True:
                (size,) = HEADER.unpack(await reader.readexactly(HEADER.size))
                number, value = read_reply(await reader.readexactly(checked_size(size)))
                self._missed_pings = 0
                if (reply := self._waiting.get(number)) and not reply.done():
                    reply.set_result(value)
        except DeviceError as error:
            self.kill(str(error))
        except (EOFError, OSError):
            self._process.kill()
            await self._reap()
            self.kill(str(self._process.ending()))

    async def _ping(self) -> None:
        while self._missed_pings < MOST_MISSED_PINGS:
            self._missed_pings += 1
            self._send("ping")
            await asyncio.sleep(PING_S)
        self.kill(
            f"the driver hung for {MOST_MISSED_PINGS * PING_S:g} s and was killed; "
            "tell the plugin's author"
        )

    async def _reap(self) -> None:
        for _ in range(_REAP_POLLS):
            if self._process.has_gone():
                return
            await asyncio.sleep(_REAP_POLL_S)
