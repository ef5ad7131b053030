"""``chromd convert``: a chromatogram or a method in another format."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from chromd.daemon.cli.signal_files import TimeUnitOption, pick_signal, refuse_overwriting
from chromd.engine.errors import InputError


def convert(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A chromatogram, or ChemStation's da.macaml.")
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="OUT", help="Ends in .csv, .cdf (ANDI), .xlsx or .toml."
        ),
    ],
    signal: Annotated[
        str | None, typer.Option("--signal", metavar="NAME", help="The first, unless named.")
    ] = None,
    time_unit: TimeUnitOption = None,
) -> None:
    """Write one signal of a file as CSV, ANDI or xlsx, or ChemStation's events as a method."""
    from chromd.engine.formats.macaml import is_macaml

    refuse_overwriting(output, [file])
    if is_macaml(file):
        _convert_method(file, output, signal)
    else:
        _convert_signal(file, output, signal, time_unit)


def _convert_signal(file: Path, output: Path, name: str | None, time_unit: str | None) -> None:
    import logging

    from chromd.engine.formats.reading import read_file
    from chromd.engine.formats.writing import write_signals

    log = logging.getLogger(__name__)
    contents = read_file(file, time_unit)
    signals = contents.signals
    chosen = signals[0] if name is None else pick_signal(signals, name, file)
    write_signals(output, [chosen], contents.result)
    for warning in contents.warnings:
        log.warning("%s: %s", file, warning)
    if name is None and len(signals) > 1:
        others = ", ".join(repr(signal.name) for signal in signals[1:])
        log.warning("%s: wrote %r; --signal chooses among %s", file, chosen.name, others)


def _convert_method(file: Path, output: Path, signal: str | None) -> None:
    import tomli_w

    from chromd.engine.formats.atomic import write_atomically
    from chromd.engine.formats.macaml import read_macaml

    if output.suffix.lower() != ".toml":
        raise InputError(f"{output}: {file} is a method; end the name in .toml")
    method = read_macaml(file, signal)
    with write_atomically(output) as out:
        tomli_w.dump(method, out)
