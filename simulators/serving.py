"""Puts a simulated device on a TCP port or a pty, and gives its address."""

from __future__ import annotations

import asyncio
import contextlib
import errno
import os
import select
import socket
import tty
from collections.abc import AsyncIterator, Coroutine, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

from chromd.simulators.device import Device

_POLL_S = 0.02
# A client sets a serial port up and empties it just after opening it.
_SETTLE_S = 0.15


@contextlib.asynccontextmanager
async def serve_tcp(device: Device, port: int = 0, host: str = "127.0.0.1") -> AsyncIterator[str]:
    """Listen while the block lasts. Port 0 takes a free one."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    with socket.create_server((host, port), family=family) as listener:
        listener.setblocking(False)
        async with _running(_accept(device, listener)):
            name = f"[{host}]" if ":" in host else host
            yield f"tcp://{name}:{listener.getsockname()[1]}"


@contextlib.asynccontextmanager
async def serve_pty(device: Device, link: Path | str) -> AsyncIterator[str]:
    """Offer a serial port at the symbolic link ``link`` while the block lasts."""
    with contextlib.closing(_Pty(Path(link))) as pty:
        async with _running(_attend_pty(device, pty)):
            yield f"serial://{quote(str(pty.link))}?baud=115200"


@contextlib.asynccontextmanager
async def _running(server: Coroutine[Any, Any, None]) -> AsyncIterator[None]:
    task = asyncio.create_task(server)
    try:
        yield
    finally:
        task.cancel()
        await asyncio.wait([task])
        if not task.cancelled():
            task.result()


async def _accept(device: Device, listener: socket.socket) -> None:
    loop, knocked = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(listener, knocked.set)
    try:
        async with asyncio.TaskGroup() as clients:
            while await knocked.wait():
                knocked.clear()
                for client in _waiting(listener):
                    task = clients.create_task(device.attend(client.fileno()))
                    # A callback also closes the socket of a task that never got to start.
                    task.add_done_callback(lambda _, client=client: client.close())  # type: ignore[misc]
    finally:
        loop.remove_reader(listener)


def _waiting(listener: socket.socket) -> Iterator[socket.socket]:
    with contextlib.suppress(BlockingIOError, ConnectionError):
        while True:
            client, _ = listener.accept()
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            yield client


class _Pty:
    """A pty behind a link that stays the same when the pty is replaced, as under /dev/serial."""

    def __init__(self, link: Path) -> None:
        self.link = link.absolute()
        left_over = link.is_symlink() and link.readlink().parent == Path("/dev/pts")
        if os.path.lexists(link) and not left_over:
            raise FileExistsError(errno.EEXIST, "something else has that name", str(link))
        self._open()

    def has_client(self) -> bool:
        poll = select.poll()
        poll.register(self.master, select.POLLHUP)
        return not poll.poll(0)

    def replug(self) -> None:
        old = self.master
        self._open()
        os.close(old)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            if self.link.readlink() == self._target:
                self.link.unlink()
        os.close(self.master)

    def _open(self) -> None:
        master, slave = os.openpty()
        try:
            tty.setraw(slave)
            target = Path(os.ttyname(slave))
            self.link.unlink(missing_ok=True)
            self.link.symlink_to(target)
        except OSError:
            os.close(master)
            raise
        finally:
            os.close(slave)
        self.master, self._target = master, target


async def _attend_pty(device: Device, pty: _Pty) -> None:
    while True:
        await asyncio.sleep(_POLL_S)  # The kernel has no event for a pty being opened.
        if pty.has_client():
            await asyncio.sleep(_SETTLE_S)
            if not await device.attend(pty.master):
                pty.replug()
