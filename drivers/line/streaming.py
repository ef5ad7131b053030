"""Reads a device that sends by itself."""

from __future__ import annotations

import numpy as np

from chromd.drivers.interface import Event, Floats
from chromd.drivers.line.framing import Framer
from chromd.drivers.line.index_clock import IndexClock
from chromd.drivers.line.joining import Join
from chromd.drivers.line.parsing import Parser
from chromd.drivers.line.recorder import Recorder
from chromd.drivers.line.settings import LineSettings
from chromd.drivers.line.stamp_clock import StampClock

# Within a line, bytes follow each other faster than this, even through a USB adapter.
_BETWEEN_LINES_S = 0.04
# A line that takes longer than this, which is more than one read, was interrupted.
_WITHIN_LINE_S = 0.15


class Stream:
    """From bytes and their arrival times to events. It does no input or output."""

    def __init__(self, settings: LineSettings, now: float, *, from_start: bool) -> None:
        self._framer = Framer(settings.terminator)
        self._parser = Parser(settings)
        self._join = Join(self._parser, settings.first_line)
        self._join.likely_whole = from_start
        self._clock = (
            StampClock(settings) if settings.stamp_column else IndexClock(settings.rate_hz)
        )
        self._recorder = Recorder(settings, self._parser, self._clock, now)
        self._opened_at: float | None = now
        self._line_at = now
        self._started = False

    def feed(self, data: bytes, now: float) -> list[Event]:
        """Take what had arrived by ``now``, which may be nothing."""
        lines = self._lines(data, now) if data else b""
        rows = self._rows(self._join.feed(lines, now))
        rejected = self._clock.rejected
        timed = self._clock.feed(rows, now)
        readable = len(rows) - np.count_nonzero(np.isnan(rows[:, 0]))
        held = not self._join.decided and any(map(self._parser.fields, lines.split(b"\n")))
        if held or readable > self._clock.rejected - rejected:
            self._recorder.heard_sample(now)
        return self._recorder.events(timed, now)

    def check_silence(self, now: float) -> None:
        self._recorder.check_silence(now)

    def finish(self, now: float) -> list[Event]:
        """What was held back. The unterminated last line is a fragment, and is not read."""
        timed = self._clock.feed(self._rows(self._join.feed(b"", now, final=True)), now)
        return self._recorder.events(timed + self._clock.flush(), now)

    def _lines(self, data: bytes, now: float) -> bytes:
        self._recorder.heard_bytes()
        if self._opened_at is not None:
            self._join.likely_whole |= now - self._opened_at > _BETWEEN_LINES_S
            self._opened_at = None
        begun = bool(self._framer.unfinished.strip())
        self._clock.spliced = self._started and begun and now - self._line_at > _WITHIN_LINE_S
        lines = self._framer.feed(data)
        if lines or not begun:
            self._line_at = now
        return lines

    def _rows(self, lines: bytes) -> Floats:
        if not self._started:
            lines = self._after_banner(lines)
            self._started = bool(lines)
        return self._parser.parse(lines)

    def _after_banner(self, lines: bytes) -> bytes:
        """Whatever precedes the first sample takes no time and raises no condition."""
        parts = lines.split(b"\n")
        first = next((n for n, line in enumerate(parts) if self._parser.fields(line)), len(parts))
        self._parser.parse(b"\n".join([*parts[:first], b""]))
        self._recorder.forgive()
        return b"\n".join(parts[first:])
