"""``tcp://HOST:PORT``: a raw socket."""

from __future__ import annotations

import asyncio
import os
import socket
from typing import Any
from urllib.parse import urlsplit

from chromd.drivers.transports.base import OPEN_TIMEOUT_S
from chromd.drivers.transports.descriptor import DescriptorTransport

# Keepalive finds a dead peer in 10 + 3 × 5 s even where the protocol is idle.
_OPTIONS = (
    (socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1),
    (socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, 10),
    (socket.IPPROTO_TCP, socket.TCP_KEEPINTVL, 5),
    (socket.IPPROTO_TCP, socket.TCP_KEEPCNT, 3),
    (socket.IPPROTO_TCP, socket.TCP_NODELAY, 1),
)


def _host_and_port(address: str) -> tuple[str, int]:
    malformed = ValueError(f"{address!r}: write tcp://HOST:PORT, with a port from 1 to 65535")
    try:
        parts = urlsplit(address)
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
    except ValueError:
        raise malformed from None
    extras = parts.path.strip("/") or parts.query or parts.fragment or "@" in parts.netloc
    if not host or not port or extras or " " in address:
        raise malformed
    return host, port


class TcpTransport(DescriptorTransport):
    buffer_bytes = 32 * 1024
    starts_with_connection = True

    def __init__(self, address: str) -> None:
        super().__init__(address)
        self.host, self.port = _host_and_port(address)
        self._socket: socket.socket | None = None

    async def open(self) -> None:
        cause = "no address"
        for family, *_, peer in await self._resolve():
            try:
                await self._connect(family, peer)
            except OSError as error:
                cause = os.strerror(error.errno) if error.errno else "no answer"
                await self.close()
            else:
                return
        raise self.error(f"cannot connect ({cause}); check the address and that the device is on")

    async def close(self) -> None:
        if self._socket is not None:
            self._socket.close()
            self._socket = None

    def _fileno(self) -> int:
        if self._socket is None:
            raise self.error("not connected")
        return self._socket.fileno()

    async def _resolve(self) -> list[Any]:
        host, port, kind = self.host, self.port, socket.SOCK_STREAM
        try:
            # A numeric host needs no thread, and so never queues behind a slow name server.
            return socket.getaddrinfo(host, port, type=kind, flags=socket.AI_NUMERICHOST)
        except socket.gaierror:
            pass
        try:
            async with asyncio.timeout(OPEN_TIMEOUT_S):
                return await asyncio.get_running_loop().getaddrinfo(host, port, type=kind)
        except OSError as error:
            raise self.error("the host name is not found; check it, or give a number") from error

    async def _connect(self, family: int, peer: Any) -> None:
        self._socket = socket.socket(family, socket.SOCK_STREAM)
        self._socket.setblocking(False)
        for option in _OPTIONS:
            self._socket.setsockopt(*option)
        async with asyncio.timeout(OPEN_TIMEOUT_S):
            await asyncio.get_running_loop().sock_connect(self._socket, peer)
