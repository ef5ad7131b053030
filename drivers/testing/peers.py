"""Devices that no driver can work with, on loopback ports."""

from __future__ import annotations

import asyncio
import random
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager, closing

from chromd.drivers.testing.ports import Port, TcpPort

_TURN_S = 0.02
# No digits, since a digit before the end of a line is a sound reading to some devices.
_NOISE = bytes(range(0x80, 0x100)) + b"\0\r\n/?" * 4


@asynccontextmanager
async def absent() -> AsyncIterator[str]:
    """A port that is ours, and on which nothing listens."""
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{unheard.getsockname()[1]}"


def silent() -> AbstractAsyncContextManager[str]:
    """Takes everything, and says nothing."""
    return _peer(Port.client)


def hanging_up() -> AbstractAsyncContextManager[str]:
    """Drops each client."""

    async def turn(port: Port) -> None:
        await port.client()
        port.hang_up()

    return _peer(turn)


def babbling() -> AbstractAsyncContextManager[str]:
    """Sends noise all the time."""
    dice = random.Random(0)
    return _peer(lambda port: port.send(bytes(dice.choices(_NOISE, k=64))))


def answering_noise() -> AbstractAsyncContextManager[str]:
    """Answers each request with noise, as a device at another baud rate does."""
    dice = random.Random(0)

    async def turn(port: Port) -> None:
        if port.take():
            await port.send(bytes(dice.choices(_NOISE, k=32)) + b"\r\n")

    return _peer(turn, is_deaf=False)


@asynccontextmanager
async def _peer(
    turn: Callable[[Port], Awaitable[object]], *, is_deaf: bool = True
) -> AsyncIterator[str]:
    async def serve() -> None:
        while True:
            if is_deaf:
                port.take()
            await turn(port)
            await asyncio.sleep(_TURN_S)

    with closing(TcpPort()) as port:
        serving = asyncio.create_task(serve())
        try:
            yield port.address
        finally:
            serving.cancel()
            await asyncio.wait([serving])
