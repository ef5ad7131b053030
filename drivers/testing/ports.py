"""A device's end of a loopback port or a pty."""

from __future__ import annotations

import asyncio
import os
import select
import socket
import tty
from abc import ABC, abstractmethod
from contextlib import suppress

POLL_S = 0.002
# A client empties a serial port just after opening it, and the kernel has no event for that.
_SETTLE_S = 0.15


class Port(ABC):
    """Serves one client after another. Nothing here blocks the event loop."""

    address: str

    @abstractmethod
    def take(self) -> bytes:
        """What has arrived, which may be nothing."""

    @abstractmethod
    async def client(self) -> int:
        """Wait for a client, and return its descriptor."""

    @abstractmethod
    def hang_up(self) -> None:
        """Drop the client."""

    @abstractmethod
    def close(self) -> None:
        """Release everything."""

    async def send(self, data: bytes) -> None:
        """Write all of ``data``, unless the client leaves meanwhile."""
        fileno = await self.client()
        while data:
            try:
                data = data[os.write(fileno, data) :]
            except BlockingIOError:
                await asyncio.sleep(POLL_S)
            except OSError:
                return


class TcpPort(Port):
    """A free port on the loopback interface."""

    def __init__(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.setblocking(False)
        self._client: socket.socket | None = None
        self.address = f"tcp://127.0.0.1:{self._listener.getsockname()[1]}"

    def take(self) -> bytes:
        while client := self._accepted():
            try:
                if data := client.recv(65536):
                    return data
            except BlockingIOError:
                break
            except ConnectionError:
                pass
            self.hang_up()
        return b""

    async def client(self) -> int:
        while not (client := self._accepted()):  # noqa: ASYNC110
            await asyncio.sleep(POLL_S)
        return client.fileno()

    def hang_up(self) -> None:
        if self._client:
            self._client.close()
            self._client = None

    def close(self) -> None:
        self.hang_up()
        self._listener.close()

    def _accepted(self) -> socket.socket | None:
        if not self._client:
            with suppress(BlockingIOError, ConnectionError):
                self._client, _ = self._listener.accept()
                self._client.setblocking(False)
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return self._client


class PtyPort(Port):
    """A serial port. Once it has hung up it is gone, like an unplugged adapter."""

    def __init__(self) -> None:
        self._master, slave = os.openpty()
        tty.setraw(slave)
        self.address = f"serial://{os.ttyname(slave)}?baud=115200"
        os.close(slave)
        os.set_blocking(self._master, False)
        self._is_settled = False

    def take(self) -> bytes:
        try:
            data = os.read(self._master, 65536)
        except OSError:
            return b""
        self._is_settled = True
        return data

    async def client(self) -> int:
        while not self._is_settled:
            poll = select.poll()
            poll.register(self._master, select.POLLHUP)
            self._is_settled = not poll.poll(0)
            await asyncio.sleep(_SETTLE_S if self._is_settled else POLL_S)
        return self._master

    def hang_up(self) -> None:
        if self._master >= 0:
            os.close(self._master)
            self._master = -1

    def close(self) -> None:
        self.hang_up()
