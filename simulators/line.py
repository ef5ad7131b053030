"""A detector that prints a line of numbers for each sample."""

from __future__ import annotations

import asyncio
import math
import time
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from chromd.simulators.device import Device, Link
from chromd.simulators.trace import Trace, chromatogram

# A fast device sends what is due this often, and at most this many lines in one write.
_TICK_S = 0.004
_MAX_LINES = 8192
_GARBAGE = b"\xfe\x00?7\x1b\xf8"


@dataclass(frozen=True)
class LineFormat:
    """How samples are printed. A counter, or a timestamp in seconds, is the first column."""

    stamp: Literal["counter", "timestamp"] | None = None
    terminator: str = "\r\n"
    separator: str = ","
    decimal: str = "."

    def __post_init__(self) -> None:
        if not (self.terminator and self.separator and len(self.decimal) == 1):
            raise ValueError("terminator and separator need a character, and decimal exactly one")
        if len({self.terminator, self.separator, self.decimal}) < 3:
            raise ValueError("terminator, separator and decimal mark must differ")
        if max(self.terminator + self.separator + self.decimal) > "\xff":
            raise ValueError("terminator, separator and decimal mark must be single bytes")

    def join(self, numbers: list[str]) -> bytes:
        line = self.separator.join(number.replace(".", self.decimal) for number in numbers)
        return line.encode("latin-1")


class LineDevice(Device):
    """Its clock starts when the first client connects, and runs on while nobody listens.

    Args:
        trace: What it measures. Default: ``chromatogram()``.
        speed: Times real time; ``math.inf`` sends as fast as the client reads.
        query: Send nothing but the present reading, in answer to this command.
    """

    def __init__(
        self,
        trace: Trace | None = None,
        line_format: LineFormat | None = None,
        *,
        speed: float = 1.0,
        query: str | None = None,
    ) -> None:
        super().__init__()
        if not speed > 0:
            raise ValueError(f"the speed must be above 0, not {speed:g}")
        if query is not None and not (query.strip() and query.isascii() and query.isprintable()):
            raise ValueError("the query must be printable ASCII text")
        self.trace = trace or chromatogram()
        self.format = line_format or LineFormat()
        if not self.trace.is_even and self.format.stamp != "timestamp" and query is None:
            raise ValueError("the trace is not evenly spaced, so it must be sent with timestamps")
        self.speed = speed
        self.query = query
        self.position = 0
        """The index of the sample after the last that was sent."""
        self._terminator = self.format.terminator.encode("latin-1")
        self._started_at: float | None = None
        self._stalled_until = 0.0
        self._lose_backlog = False
        self._garbage: list[bytes] = []
        self._messages: list[bytes] = []

    def stall(self, seconds: float, *, backlog: bool = False) -> None:
        """A fault: fall silent. What falls due meanwhile is lost, or with ``backlog`` sent late."""
        self._stalled_until = time.monotonic() + seconds
        self._lose_backlog = not backlog

    def garbage(self, line: bytes = _GARBAGE) -> None:
        """A fault: send ``line`` in place of the next sample."""
        self._garbage.append(line)

    def message(self, text: str) -> None:
        """A fault: send a line of text before the next sample."""
        self._messages.append(text.encode())

    async def talk(self, link: Link) -> None:
        lines = self._lines  # Printing a long trace takes a while; the clock starts after it.
        first = self._started_at is None
        if first:
            self._started_at = time.monotonic()
        if self.query is not None:
            await self._answer(link, self.query.strip().encode())
            return
        start = 0 if first else self.position if math.isinf(self.speed) else self._due()
        end = math.inf if self.trace.loop else len(lines)
        tasks = [asyncio.create_task(job) for job in (self._send(link, start, end), _ignore(link))]
        try:
            for finished in asyncio.as_completed(tasks):
                await finished
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _send(self, link: Link, index: int, end: float) -> None:
        while index < end:
            if await self._sit_out_stall() and not math.isinf(self.speed):
                index = self._due()
            stop = int(min(self._due(), index + _MAX_LINES, end))
            if stop > index:
                await link.write(self._print(index, stop))
                index = stop
            behind = index < self._due() - _MAX_LINES // 2
            wait_s = self.trace.time_s(index) / self.speed - self._elapsed_s()
            await asyncio.sleep(0 if behind else max(wait_s, _TICK_S))

    async def _answer(self, link: Link, query: bytes) -> None:
        async for command in link.commands(self._terminator):
            if command != query or (self._lose_backlog and time.monotonic() < self._stalled_until):
                continue
            index = self.position if math.isinf(self.speed) else self._due() - 1
            if self.trace.loop or index < len(self._lines):
                reply = self._print(index, index + 1)
                await self._sit_out_stall()
                await link.write(reply)

    async def _sit_out_stall(self) -> bool:
        """Whether there was a stall that loses samples."""
        stalled = False
        while (remaining_s := self._stalled_until - time.monotonic()) > 0:
            stalled = True
            await asyncio.sleep(min(remaining_s, 0.1))  # A later call may shorten it.
        return stalled and self._lose_backlog

    def _elapsed_s(self) -> float:
        return time.monotonic() - (self._started_at or 0.0)

    def _due(self) -> int:
        """How many samples have been measured."""
        if math.isinf(self.speed):
            return self.position + 2 * _MAX_LINES
        return self.trace.count_by(self._elapsed_s() * self.speed)

    @cached_property
    def _lines(self) -> list[bytes]:
        return [self.format.join(list(map(repr, row))) for row in self.trace.values.tolist()]

    def _print(self, start: int, stop: int) -> bytes:
        cycle = self._lines
        lines = [cycle[index % len(cycle)] for index in range(start, stop)]
        if self.format.stamp:
            lines = [self._stamp(index) + line for index, line in enumerate(lines, start)]
        damaged = self._garbage[: len(lines)]
        del self._garbage[: len(damaged)]
        lines[: len(damaged)] = damaged
        messages, self._messages = self._messages, []
        self.position = max(self.position, stop)
        return self._terminator.join([*messages, *lines, b""])

    def _stamp(self, index: int) -> bytes:
        stamp = index if self.format.stamp == "counter" else round(self.trace.time_s(index), 9)
        return self.format.join([repr(stamp), ""])


async def _ignore(link: Link) -> None:
    """Read and drop what the client sends, which is also how its leaving shows."""
    while True:
        await link.read()
