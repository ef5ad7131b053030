"""Choosing one of a file's signals by name."""

from __future__ import annotations

from pathlib import Path

from chromd.engine.errors import InputError
from chromd.engine.signals import Signal


def pick_signal(signals: list[Signal], name: str, path: Path) -> Signal:
    """The signal called ``name``, or else the only one whose name starts with it or holds it.

    Case and spaces matter only where two names differ in nothing else.
    """
    wanted = _plain(name)
    matches = (
        [signal for signal in signals if signal.name == name]
        or [signal for signal in signals if _plain(signal.name) == wanted]
        or [signal for signal in signals if wanted and _plain(signal.name).startswith(wanted)]
        or [signal for signal in signals if wanted and wanted in _plain(signal.name)]
    )
    if len(matches) != 1:
        cause = f"several signals match {name!r}" if matches else f"no signal is named {name!r}"
        known = ", ".join(repr(signal.name) for signal in matches or signals)
        raise InputError(f"{path}: {cause}; choose from {known}")
    return matches[0]


def _plain(name: str) -> str:
    return "".join(name.casefold().split())
