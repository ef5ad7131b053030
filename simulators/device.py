"""A simulated device, and its link to one client."""

from __future__ import annotations

import asyncio
import os
import random
import re
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator

_MAX_COMMAND_BYTES = 4096
# Long enough for a client to read the two parts of a split write separately.
_SPLIT_PAUSE_S = 0.002


class Link:
    """Bytes to and from one client. Raises ``ConnectionError`` once the client has gone."""

    def __init__(self, fileno: int, device: Device) -> None:
        os.set_blocking(fileno, False)
        self._fileno = fileno
        self._device = device
        self._cuts = random.Random(0)
        self._writing = asyncio.Lock()

    async def read(self) -> bytes:
        """The next bytes from the client."""
        while True:
            await self._ready(writing=False)
            try:
                data = os.read(self._fileno, 4096)
            except BlockingIOError:
                continue
            except OSError as error:
                raise ConnectionError(error) from error
            if not data:
                raise ConnectionError("closed by the client")
            return data

    async def commands(self, terminator: bytes = b"\n") -> AsyncIterator[bytes]:
        """Text commands ended by CR, LF or ``terminator``, without blanks around them."""
        unfinished = b""
        ends = re.compile(re.escape(terminator) + rb"|[\r\n]")
        while True:
            *commands, unfinished = ends.split(unfinished + await self.read())
            unfinished = unfinished[-_MAX_COMMAND_BYTES:]
            for command in commands:
                if command := command.strip():
                    yield command

    async def write(self, data: bytes) -> None:
        """Send all of ``data``, waiting for a slow client."""
        async with self._writing:
            if self._device.split_writes and len(data) > 1:
                cut = self._cuts.randrange(1, len(data))
                await self._send(data[:cut])
                await asyncio.sleep(_SPLIT_PAUSE_S)
                data = data[cut:]
            await self._send(data)

    async def _send(self, data: bytes) -> None:
        while data:
            try:
                data = data[os.write(self._fileno, data) :]
            except BlockingIOError:
                await self._ready(writing=True)
            except OSError as error:
                raise ConnectionError(error) from error

    async def _ready(self, *, writing: bool) -> None:
        loop, ready = asyncio.get_running_loop(), asyncio.Event()
        (loop.add_writer if writing else loop.add_reader)(self._fileno, ready.set)
        try:
            await ready.wait()
        finally:
            (loop.remove_writer if writing else loop.remove_reader)(self._fileno)


class Device(ABC):
    """The protocol of one device. Its state outlasts connections, as a real one's does."""

    def __init__(self) -> None:
        self.split_writes = False
        """A fault: send everything in two parts, cut at a random byte."""
        self.connections = 0
        """How many clients have connected so far."""
        self._clients: set[asyncio.Task[None]] = set()

    @abstractmethod
    async def talk(self, link: Link) -> None:
        """Serve one client. Returning hangs up."""

    def disconnect(self) -> None:
        """A fault: drop every client, as a pulled cable does. They may connect again."""
        for client in self._clients:
            client.cancel()

    async def attend(self, fileno: int) -> bool:
        """Serve the client on a descriptor. True if the client left, False if we hung up."""
        self.connections += 1
        client = asyncio.create_task(self.talk(Link(fileno, self)))
        self._clients.add(client)
        try:
            await asyncio.wait([client])
        finally:
            self._clients.discard(client)
            client.cancel()
            await asyncio.gather(client, return_exceptions=True)
        try:
            if not client.cancelled():
                client.result()
        except ConnectionError:
            return True
        return False
