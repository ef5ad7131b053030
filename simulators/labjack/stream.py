"""The T7's second port, on which it pushes stream packets."""

from __future__ import annotations

import asyncio
import struct
import time
from dataclasses import dataclass
from typing import Literal

import numpy as np

from chromd.simulators.device import Device, Link
from chromd.simulators.labjack.converter import Converter

Separator = Literal["counted", "extra", "none"]

_TICK_S = 0.01
_MAX_SCANS = 16384
# However small the buffer, a client may leave the stream unread for this long.
_PATIENCE_S = 1.0
_DROPPING, _RECOVERED, _TIME_LOST, _COMPLETE = 2940, 2941, 2943, 2944


@dataclass
class Scan:
    """One stream, from its start to its stop. ``position`` counts the scans taken."""

    addresses: list[int]
    period_s: float
    packet_samples: int
    buffer_bytes: int
    limit: int
    pushed: bool
    start_s: float
    position: int = 0
    unsent: bytes = b""
    skipped: int = 0


class StreamPort(Device):
    """Packets that fall due while nobody is connected are lost."""

    def __init__(self, converter: Converter, separator: Separator) -> None:
        super().__init__()
        self.scan: Scan | None = None
        self._converter = converter
        self._separator = separator
        self._transaction = 0
        self._listeners = 0
        self._stalled_until = 0.0
        self._lose_backlog = False
        self._scans_to_skip = self._packets_to_lose = self._bytes_to_lose = self._ending = 0

    def start(self, scan: Scan) -> None:
        self.scan, self._transaction = scan, 0

    def stall(self, seconds: float, *, backlog: bool = False) -> None:
        """A fault: fall silent. What falls due meanwhile is lost, or with ``backlog`` sent late."""
        self._stalled_until = time.monotonic() + seconds
        self._lose_backlog = not backlog

    def overflow(self, scans: int = 100) -> None:
        """A fault: the buffer is full for so many scans. Past 65535, the stream ends."""
        self._scans_to_skip += scans

    def lose_packets(self, count: int = 1) -> None:
        """A fault: the next packets are lost on the way."""
        self._packets_to_lose += count

    def lose_bytes(self, count: int = 1) -> None:
        """A fault: the next packet loses its last bytes on the way."""
        self._bytes_to_lose += count

    def fail(self, status: int) -> None:
        """A fault: end the stream with a status, such as 2942 or 2945."""
        self._ending = status

    async def talk(self, link: Link) -> None:
        if self.scan and not self._listeners:
            self.scan.position, self.scan.unsent = self._due(self.scan), b""
        self._listeners += 1
        leaving = asyncio.create_task(_until_closed(link))
        try:
            while not leaving.done():
                behind = await self._send(link)
                await asyncio.wait([leaving], timeout=0 if behind else _TICK_S)
        finally:
            self._listeners -= 1
            leaving.cancel()
            await asyncio.gather(leaving, return_exceptions=True)
        raise ConnectionError("closed by the client")

    async def _send(self, link: Link) -> bool:
        """Send what is due. True if there is more."""
        if not (scan := self.scan) or not scan.pushed:
            return False
        if time.monotonic() < self._stalled_until:
            if self._lose_backlog:
                scan.position = self._due(scan)
            return False
        due = self._due(scan)
        if packets := self._packets(scan, min(due, scan.position + _MAX_SCANS)):
            began = time.monotonic()
            await link.write(packets)
            if time.monotonic() - began > _PATIENCE_S and scan is self.scan:
                room = scan.buffer_bytes // 2 // len(scan.addresses)
                self.overflow(max(self._due(scan) - scan.position - room, 0))
        return due > scan.position

    def _packets(self, scan: Scan, stop: int) -> bytes:
        packets = []
        size = 2 * scan.packet_samples
        if self._scans_to_skip and not scan.skipped:
            # The packet in hand is filled, so that the gap falls at the start of the next.
            needed = -((len(scan.unsent) - size) // (2 * len(scan.addresses)))
            if scan.position + needed > stop:
                return b""
            self._take(scan, scan.position + needed)
            packets.append(self._packet(scan, _DROPPING))
            self._skip(scan)
        self._take(scan, stop)
        while len(scan.unsent) >= size and not self._ending:
            packets.append(self._packet(scan, _RECOVERED if scan.skipped else 0, scan.skipped))
            scan.skipped = 0
        if self._ending or 0 < scan.limit <= scan.position:
            scan.unsent = b"" if self._ending else scan.unsent
            packets.append(self._packet(scan, self._ending or _COMPLETE))
            self.scan, self._ending = None, 0
        return b"".join(packets)

    def _skip(self, scan: Scan) -> None:
        scan.skipped, self._scans_to_skip = self._scans_to_skip, 0
        scan.position += scan.skipped
        if scan.skipped > 0xFFFF:
            self._ending = _TIME_LOST
        elif self._separator != "none":
            scan.unsent += b"\xff\xff" * len(scan.addresses)
            if self._separator == "extra":
                scan.position += 1

    def _take(self, scan: Scan, stop: int) -> None:
        if stop > scan.position:
            time_s = scan.start_s + (np.arange(scan.position, stop) + 1) * scan.period_s
            columns = [self._converter.counts(address, time_s) for address in scan.addresses]
            scan.unsent += np.column_stack(columns).astype(">u2").tobytes()
            scan.position = stop

    def _packet(self, scan: Scan, status: int, extra: int = 0) -> bytes:
        size = 2 * scan.packet_samples
        samples, scan.unsent = scan.unsent[:size], scan.unsent[size:]
        waiting = min(len(scan.unsent), scan.buffer_bytes)
        fields = (self._transaction, 0, 10 + len(samples), 1, 76, 16, 0, waiting, status, extra)
        self._transaction = (self._transaction + 1) % 65536
        if self._packets_to_lose:
            self._packets_to_lose -= 1
            return b""
        lost, self._bytes_to_lose = self._bytes_to_lose, 0
        return (struct.pack(">3H4B3H", *fields) + samples)[: -lost or None]

    def _due(self, scan: Scan) -> int:
        due = int((self._converter.inputs.now_s() - scan.start_s) / scan.period_s)
        return min(due, scan.limit or due)


async def _until_closed(link: Link) -> None:
    while True:
        await link.read()
