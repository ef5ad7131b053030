"""``chromd integrate``: the peak table of a file."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from chromd.daemon.cli.signal_files import MethodOption, TimeUnitOption, pick_signal
from chromd.engine.errors import InputError

if TYPE_CHECKING:
    from chromd.engine.method import Method
    from chromd.engine.result import Result
    from chromd.engine.signals import Signal


def integrate(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Chromatograms.")],
    method: MethodOption = None,
    signal: Annotated[
        str | None, typer.Option("--signal", metavar="NAME", help="Only this signal.")
    ] = None,
    time_unit: TimeUnitOption = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="One line of JSON for each file.")
    ] = False,
) -> None:
    """Integrate files and print their peak tables. With no method, parameters are automatic."""
    from chromd.engine.formats import read_signals
    from chromd.engine.method import load_method

    settings = load_method(method) if method else None
    problems = []
    # One bad file does not hold up the rest of a batch.
    for path in files:
        try:
            signals = read_signals(path, time_unit=time_unit)
            if signal is not None:
                signals = [pick_signal(signals, signal, path)]
            _print(_process(path, signals, settings), as_json)
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError("\n".join(problems))


def _process(path: Path, signals: list[Signal], method: Method | None) -> Result:
    from chromd.engine.processing import process
    from chromd.engine.result import RunInfo

    try:
        result = process(signals, method)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    # A file's name is any bytes, but JSON is Unicode.
    name = os.fsencode(path.name).decode(errors="replace")
    return result.model_copy(update={"run": RunInfo(id=name)})


def _print(result: Result, as_json: bool) -> None:
    if as_json:
        typer.echo(result.model_dump_json().encode())
        return
    from rich.console import Console

    from chromd.daemon.cli.peak_table import render_result

    Console().print(render_result(result), "")
