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
    Path | None,
    typer.Option("--method", "-m", metavar="FILE", help="A method: TOML, or a da.macaml."),
]


def pick_signal(signals: list[Signal], name: str, path: Path) -> Signal:
    """The signal called ``name``, or else the only one whose name starts with it or holds it."""
    from chromd.engine.formats import picking

    return picking.pick_signal(signals, name, path)


def refuse_overwriting(output: Path, inputs: list[Path | None]) -> None:
    """Raise if the output is one of the inputs, under any name."""
    for path in filter(None, inputs):
        try:
            same = output.samefile(path)
        except OSError:
            continue
        if same:
            raise InputError(f"{output}: this is also an input; choose another name for the output")
