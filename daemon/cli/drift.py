"""``chromd drift``: a file through the live drift corrector."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from chromd.daemon.cli.signal_files import (
    MethodOption,
    TimeUnitOption,
    pick_signal,
    refuse_overwriting,
)
from chromd.engine.errors import InputError

if TYPE_CHECKING:
    from chromd.engine.drift import Corrected
    from chromd.engine.drift.settings import DriftSettings
    from chromd.engine.signals import Signal

BLOCK_SAMPLES = 4096
# Spelled out because importing the engine's own list would slow the start of every command.
Mode = Literal["adaptive", "patent1", "patent2", "blank", "off"]


def drift(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A chromatogram.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT.csv", help="The file to write.")
    ],
    mode: Annotated[
        Mode | None, typer.Option("--mode", help="Overrides the method's; otherwise adaptive.")
    ] = None,
    method: MethodOption = None,
    signal: Annotated[
        str | None, typer.Option("--signal", metavar="NAME", help="The first, unless named.")
    ] = None,
    blank: Annotated[
        Path | None, typer.Option("--blank", metavar="FILE", help="A blank run to subtract.")
    ] = None,
    time_unit: TimeUnitOption = None,
) -> None:
    """Stream a file through the live drift corrector, writing time_min,raw,baseline,corrected."""
    from chromd.engine.drift import blank_for
    from chromd.engine.formats import read_signals
    from chromd.engine.formats.atomic import write_atomically
    from chromd.engine.formats.csv_writer import write_header, write_rows

    settings = _settings(method, mode, blank)
    _check_output(output, [file, method, settings.blank_file])
    signals = read_signals(file, time_unit=time_unit)
    chosen = signals[0] if signal is None else pick_signal(signals, signal, file)
    blanks = read_signals(blank, time_unit=time_unit) if blank else []
    blocks = _stream(chosen, settings, blank_for(chosen.name, settings, blanks))
    with write_atomically(output) as out:
        write_header(out, ["raw", "baseline", "corrected"])
        for block in blocks:
            write_rows(out, [block.time_min, block.raw, block.baseline, block.corrected])


def _settings(method: Path | None, mode: Mode | None, blank: Path | None) -> DriftSettings:
    """The method's drift settings, under those from the command line."""
    from chromd.engine.method import Method, load_method

    settings = (load_method(method) if method else Method()).drift
    if blank:
        if mode not in (None, "blank"):
            raise InputError(f"--blank does not go with --mode {mode}; give one or the other")
        changes = {"mode": "blank", "blank_file": blank, "blank_run": None}
        return settings.model_copy(update=changes)
    settings = settings.model_copy(update={"mode": mode or settings.mode})
    if settings.mode == "blank" and settings.blank_file is None:
        raise InputError("the mode 'blank' needs a blank run in a file; give --blank FILE")
    return settings


def _check_output(output: Path, inputs: list[Path | None]) -> None:
    if output.suffix.lower() not in (".csv", ".txt", ""):
        raise InputError(f"{output}: this command writes CSV; end the name in .csv")
    refuse_overwriting(output, inputs)


def _stream(signal: Signal, settings: DriftSettings, blank: Signal | None) -> Iterator[Corrected]:
    from chromd.engine.drift import make_corrector

    corrector = make_corrector(settings, blank)
    for first in range(0, signal.values.size, BLOCK_SAMPLES):
        block = slice(first, first + BLOCK_SAMPLES)
        yield corrector.push(signal.time_min[block], signal.values[block])
    yield corrector.flush()
