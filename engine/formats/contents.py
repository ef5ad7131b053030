"""What every reader returns."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime

from chromd.engine.result import Result
from chromd.engine.signals import Signal


@dataclass(frozen=True)
class Contents:
    """A file's signals, at least one, and whatever had to be assumed or left out to read them.

    Attributes:
        sample_name: Where the file states one.
        injected: Where the file states it beyond doubt. Naive if the file gives no time zone:
            it is then the instrument's local time.
        result: The result that chromd wrote into the file, if any.
    """

    signals: list[Signal]
    warnings: list[str]
    sample_name: str | None = None
    injected: datetime | None = None
    result: Result | None = None


def named_apart(signals: Iterable[Signal]) -> list[Signal]:
    """The signals, with ``_2``, ``_3`` after a name that repeats."""
    by_name: dict[str, Signal] = {}
    for signal in signals:
        name, count = signal.name, 1
        while name in by_name:
            count += 1
            name = f"{signal.name}_{count}"
        by_name[name] = signal if count == 1 else replace(signal, name=name)
    return list(by_name.values())
