"""Cuts a byte stream into whole lines, in bounded memory."""

from __future__ import annotations

MAX_LINE_BYTES = 16 * 1024
# After this many line ends of one kind, the other kind is noise and must not split a number.
_SETTLED_AFTER = 32
# Stands for bytes that make their line unreadable.
_DAMAGE = b"\0"


class Framer:
    """Turns any terminator into LF and keeps the unfinished line for later."""

    def __init__(self, terminator: str | None) -> None:
        self._terminator = terminator.encode("latin-1") if terminator else None
        self._line_feeds = 0
        self._returns = 0
        self.unfinished = b""

    def feed(self, data: bytes) -> bytes:
        """The lines that ``data`` completes, each ended by LF. Some may be empty."""
        if self._terminator is None:
            self._count_ends(data)
        text = self.unfinished + data
        if self._terminator is None:
            lines, end, rest = text.replace(b"\r", b"\n").rpartition(b"\n")
            lines += end
        else:
            lines, end, rest = text.rpartition(self._terminator)
            lines = _with_line_feeds(lines + end, self._terminator)
        # The tail stays, since a long terminator may have begun in it.
        self.unfinished = rest if len(rest) <= MAX_LINE_BYTES else _DAMAGE + b"?" + rest[-8:]
        return lines

    def _count_ends(self, data: bytes) -> None:
        if self._line_feeds >= _SETTLED_AFTER > self._returns - self._line_feeds:
            self._terminator = b"\n"
        elif self._returns - self._line_feeds >= _SETTLED_AFTER:
            self._terminator = b"\r"
        self._line_feeds += data.count(b"\n")
        self._returns += data.count(b"\r")


def _with_line_feeds(text: bytes, terminator: bytes) -> bytes:
    """CR and LF that end no line become blanks: harmless beside a number, fatal within it."""
    if terminator == b"\n":
        return text.replace(b"\r\n", b"\n").replace(b"\r", b" ")
    lines = text.split(terminator)
    if any(text.count(end) > terminator.count(end) * (len(lines) - 1) for end in (b"\r", b"\n")):
        lines = [line.replace(b"\r", b" ").replace(b"\n", b" ") for line in lines]
    return b"\n".join(lines)
