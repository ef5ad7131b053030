"""A DATAQ unit's commands and its stream."""

from __future__ import annotations

import asyncio
import time
from typing import Literal

import numpy as np

from chromd.simulators.adc_inputs import Inputs
from chromd.simulators.dataq.scanner import DIVIDEND, Scanner
from chromd.simulators.device import Device, Link
from chromd.simulators.source import Source

_TICK_S = 0.01
_MAX_SCANS = 16384
# Scanning ends once a client has left the stream unread for this long.
_BUFFER_S = 2.0


class DataqDevice(Device):
    """It scans on when its client leaves, and the next client hears the stream.

    Args:
        source: What is wired to it. Default: ``chromatogram()``, as millivolts on input 0.
        speed: Times real time.
        pad_replies: Put NUL bytes around each reply.
        echo_refusals: Echo a bad command, which has no effect. Otherwise it gets no reply.
        slist_shortens: Whether writing position 0 ends an older, longer scan list.
    """

    def __init__(
        self,
        source: Source | None = None,
        *,
        speed: float = 1.0,
        model: Literal["2108", "1110", "1100"] = "2108",
        pad_replies: bool = False,
        echo_refusals: bool = True,
        slist_shortens: bool = True,
    ) -> None:
        super().__init__()
        if model not in ("2108", "1110", "1100"):
            raise ValueError(f'the model must be "2108", "1110" or "1100", not {model!r}')
        self.scanning = False
        self.scanner = Scanner(model, slist_shortens)
        self._inputs = Inputs(source, speed)
        self._info = {"0": "DATAQ", "1": model, "2": "8B", "6": "5081726301", "9": str(DIVIDEND)}
        self._padding = b"\0" if pad_replies else b""
        self._echo_refusals = echo_refusals
        self._start_s = 0.0
        self._position = 0
        self._unsent = b""
        self._stalled_until = 0.0
        self._lose_backlog = False
        self._bytes_to_lose = 0
        self._overflowed = False

    def stall(self, seconds: float, *, backlog: bool = False) -> None:
        """A fault: fall silent. What falls due meanwhile is lost, or with ``backlog`` sent late."""
        self._stalled_until = time.monotonic() + seconds
        self._lose_backlog = not backlog

    def lose_bytes(self, count: int = 1) -> None:
        """A fault: the next bytes of the stream are lost on the way."""
        self._bytes_to_lose += count

    def overflow(self) -> None:
        """A fault: the buffer overflows, and scanning ends with ``stop 01``."""
        self._overflowed = True

    async def talk(self, link: Link) -> None:
        if self.scanning:
            self._position = self._due()
        tasks = [asyncio.create_task(job) for job in (self._obey(link), self._send(link))]
        try:
            await next(asyncio.as_completed(tasks))
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _obey(self, link: Link) -> None:
        async for command in link.commands(b"\r"):
            if reply := self._reply(command.decode("latin-1")):
                await link.write(self._padding + reply.encode("latin-1") + b"\r" + self._padding)

    def _reply(self, command: str) -> str | None:
        name, *arguments = command.split(" ")
        if command == "stop":
            self.scanning = False
            return command
        if self.scanning:
            return None
        match name, arguments:
            case "start", [] | ["0"]:
                self.scanning, self._start_s = True, self._inputs.now_s()
                self._position, self._unsent = 0, b""
                return None
            case "info", [number] if number in self._info:
                return f"{command} {self._info[number]}"
            case "din", []:
                levels = self._inputs.source.digital(np.array([self._inputs.peek_s()]))
                return f"din {levels[0] & 0x7F}"
        return command if self.scanner.set(name, arguments) or self._echo_refusals else None

    async def _send(self, link: Link) -> None:
        while True:
            behind = self.scanning and self._due() - self._position > _MAX_SCANS
            stalled = time.monotonic() < self._stalled_until
            await asyncio.sleep(0 if behind and not stalled else _TICK_S)
            if not self.scanning:
                continue
            if time.monotonic() < self._stalled_until:
                if self._lose_backlog:
                    self._position = self._due()
            elif self._overflowed:
                self.scanning = self._overflowed = False
                await link.write(b"stop 01")
            elif packets := self._packets():
                began = time.monotonic()
                await link.write(packets)
                self._overflowed |= self.scanning and time.monotonic() - began > _BUFFER_S

    def _packets(self) -> bytes:
        stop = min(self._due(), self._position + _MAX_SCANS)
        if stop > self._position:
            self._unsent += self.scanner.scan(self._inputs, self._start_s, self._position, stop)
            self._position = stop
        whole = len(self._unsent) - len(self._unsent) % self.scanner.packet_bytes
        lost = min(self._bytes_to_lose, whole)
        self._bytes_to_lose -= lost
        packets, self._unsent = self._unsent[lost:whole], self._unsent[whole:]
        return packets

    def _due(self) -> int:
        return int((self._inputs.now_s() - self._start_s) / self.scanner.period_s)
