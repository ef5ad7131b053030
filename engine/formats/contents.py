"""What every reader returns."""

from __future__ import annotations

from dataclasses import dataclass

from chromd.engine.signals import Signal


@dataclass(frozen=True)
class Contents:
    """A file's signals, at least one, and whatever had to be assumed or left out to read them."""

    signals: list[Signal]
    warnings: list[str]
