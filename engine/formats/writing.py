"""Choosing a file's format by its suffix."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import BinaryIO

from chromd.engine.errors import InputError
from chromd.engine.formats.atomic import write_atomically
from chromd.engine.formats.csv_writer import write_csv
from chromd.engine.signals import Signal

WRITERS: dict[str, Callable[[BinaryIO, Sequence[Signal]], None]] = {".csv": write_csv}


def write_signals(path: str | PathLike[str], signals: Sequence[Signal]) -> None:
    """Write signals in the format that the suffix names. The file appears whole or not at all.

    Raises:
        InputError: If the suffix is unknown or the file cannot be written.
    """
    path = Path(path)
    writer = WRITERS.get(path.suffix.lower())
    if writer is None:
        raise InputError(f"{path}: unknown file type; end the name in {' or '.join(WRITERS)}")
    with write_atomically(path) as file:
        writer(file, signals)
