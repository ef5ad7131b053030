"""Choosing a file's format by its suffix."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import BinaryIO

from chromd.engine.errors import InputError
from chromd.engine.formats.andi_writer import write_andi
from chromd.engine.formats.atomic import write_atomically
from chromd.engine.formats.csv_writer import write_csv
from chromd.engine.formats.xlsx_writer import write_xlsx
from chromd.engine.result import Result
from chromd.engine.signals import Signal

WRITERS: dict[str, Callable[[BinaryIO, Sequence[Signal], Result | None], None]] = {
    ".csv": lambda file, signals, _: write_csv(file, signals),
    ".cdf": write_andi,
    ".xlsx": lambda file, signals, _: write_xlsx(file, signals),
}


def write_signals(
    path: str | PathLike[str], signals: Sequence[Signal], result: Result | None = None
) -> None:
    """Write signals in the format that the suffix names. The file appears whole or not at all.

    Args:
        path: Ends in ``.csv``, ``.xlsx`` or, for ANDI, ``.cdf``.
        signals: Exactly one for ANDI.
        result: Gives an ANDI file the peak table of the signal of the same name.

    Raises:
        InputError: If the suffix is unknown or the file cannot be written.
    """
    path = Path(path)
    writer = WRITERS.get(path.suffix.lower())
    if writer is None:
        raise InputError(f"{path}: unknown file type; end the name in {' or '.join(WRITERS)}")
    with write_atomically(path) as file:
        try:
            writer(file, signals, result)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
