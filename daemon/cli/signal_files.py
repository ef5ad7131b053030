"""What the commands that read a file of signals have in common."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from chromd.engine.errors import InputError

if TYPE_CHECKING:
    from chromd.engine.signals import Signal

TimeUnitOption = Annotated[
    Literal["min", "s", "ms", "h"] | None,
    typer.Option("--time-unit", help="The unit of the time column, where its heading has none."),
]
MethodOption = Annotated[
    Path | None, typer.Option("--method", "-m", metavar="FILE", help="A method, in TOML.")
]


def pick_signal(signals: list[Signal], name: str, path: Path) -> Signal:
    """The signal called ``name``; case matters only where two names differ in nothing else."""
    matches = [signal for signal in signals if signal.name == name] or [
        signal for signal in signals if signal.name.casefold() == name.casefold()
    ]
    if len(matches) != 1:
        known = ", ".join(repr(signal.name) for signal in signals)
        raise InputError(f"{path}: no signal is named {name!r}; choose from {known}")
    return matches[0]
