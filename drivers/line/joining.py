"""Decides whether a stream's first line is whole, or the tail of one that began before."""

from __future__ import annotations

import itertools
import re

from chromd.drivers.line.parsing import Parser

# The first line is compared with this many that follow, or with those that come in time.
_WITNESSES = 5
_PATIENCE_S = 0.3
# A value belongs with its neighbours if it is within this many of their largest step.
_STEPS = 3
_MAX_HELD_BYTES = 64 * 1024
_LEADING_ZERO = re.compile(rb"0[0-9]")


class Join:
    """Holds the first line back until those after it tell what a whole one looks like."""

    def __init__(self, parser: Parser, policy: str) -> None:
        self._parser = parser
        self._policy = policy
        self._held = b""
        self._since: float | None = None
        self.decided = policy == "keep"
        self.likely_whole = False
        """Silence came before the first byte, or the device may start when we connect."""

    def feed(self, lines: bytes, now: float, *, final: bool = False) -> bytes:
        """The lines that may be read now."""
        if self.decided:
            return lines
        self._held += lines
        if not self._held:
            return b""
        first, _, rest = self._held.partition(b"\n")
        fields = self._parser.fields(first)
        keep = fields is None  # The parser reports a banner, and it takes no time.
        if fields and self._policy == "auto":
            self._since = now if self._since is None else self._since
            rows = filter(None, map(self._parser.fields, rest.split(b"\n")))
            others = [row[0] for row in itertools.islice(rows, _WITNESSES)]
            waited = len(others) >= 2 and now - self._since >= _PATIENCE_S
            if not (final or waited or len(others) == _WITNESSES or len(rest) > _MAX_HELD_BYTES):
                return b""
            keep = is_whole(fields[0], others, likely=self.likely_whole)
        lines, self._held, self.decided = self._held if keep else rest, b"", True
        return lines


def is_whole(first: bytes, others: list[bytes], *, likely: bool) -> bool:
    """Judge by the first column, the only one that a cut can shorten without removing one."""
    if not others:
        return False
    shapes = {_shape(other) for other in others}
    if len(shapes) == 1 and _shape(first) not in shapes and len(first) < min(map(len, others)):
        return False
    if _LEADING_ZERO.match(first) and not any(_LEADING_ZERO.match(other) for other in others):
        return False
    values = [float(other) for other in others]
    reach = _STEPS * max((abs(b - a) for a, b in itertools.pairwise(values)), default=0.0)
    miss = abs(float(first) - values[0])
    completions = _completions(first, others)
    best = min((abs(value - values[0]) for value in completions), default=miss)
    shorter = [len(first) < len(other) for other in others]
    if miss > reach:
        places = {len(other.partition(b".")[2]) for other in others}
        if len(others) > 2 and len(places) == 1 and len(first.partition(b".")[2]) not in places:
            return False  # Printed in another format, as a version number would be.
        # A stranger among its neighbours, and more so than if something stood before it.
        return best >= miss if any(shorter) else best > reach
    if not likely:
        return not any(shorter)
    # A missing sign alone is no evidence where the signal is noise around zero.
    return best >= miss or not all(len(first) < len(other.lstrip(b"-")) for other in others)


def _shape(field: bytes) -> tuple[bool, bool, bool]:
    return b"." in field, b"e" in field.lower(), field.startswith(b".")


def _completions(tail: bytes, others: list[bytes]) -> list[float]:
    """The numbers that ``tail`` could be the end of."""
    heads = {b"-", b"1", b"-1"}
    heads.update(other[:cut] for other in others for cut in range(1, len(other)))
    values = []
    for head in heads:
        try:
            values.append(float(head + tail))
        except ValueError:
            continue
    return values
