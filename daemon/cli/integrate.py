"""``chromd integrate``: the peak table of a file."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from chromd.daemon.cli.options import JsonOption
from chromd.daemon.cli.signal_files import MethodOption, TimeUnitOption, pick_signal
from chromd.engine.errors import InputError

if TYPE_CHECKING:
    from chromd.engine.formats.contents import Contents
    from chromd.engine.method import Method
    from chromd.engine.result import Result


def integrate(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Chromatograms.")],
    method: MethodOption = None,
    signal: Annotated[
        str | None, typer.Option("--signal", metavar="NAME", help="Only this signal.")
    ] = None,
    time_unit: TimeUnitOption = None,
    as_json: JsonOption = False,
) -> None:
    """Integrate files and print their peak tables. With no method, parameters are automatic."""
    from chromd.engine.formats.reading import read_file
    from chromd.engine.method import load_method

    settings = load_method(method) if method else None
    problems = []
    # One bad file does not hold up the rest of a batch.
    for path in files:
        try:
            _print(_process(path, read_file(path, time_unit), signal, settings), as_json)
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError("\n".join(problems))


def _process(path: Path, contents: Contents, signal: str | None, method: Method | None) -> Result:
    from chromd.engine.processing import process
    from chromd.engine.result import RunInfo

    signals = contents.signals if signal is None else [pick_signal(contents.signals, signal, path)]
    try:
        result = process(signals, method)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    # A file's name is any bytes, but JSON is Unicode.
    name = os.fsencode(path.name).decode(errors="replace")
    warnings = contents.warnings + result.warnings
    return result.model_copy(update={"run": RunInfo(id=name), "warnings": warnings})


def _print(result: Result, as_json: bool) -> None:
    from chromd.daemon.cli.output import console, print_json
    from chromd.daemon.cli.peak_table import render_result

    if as_json:
        print_json(result)
    else:
        console().print(render_result(result), "")
