"""Choosing a file's reader by what the file holds."""

from __future__ import annotations

import logging
from collections.abc import Callable
from os import PathLike
from pathlib import Path

from chromd.engine.errors import InputError
from chromd.engine.formats.andi_reader import is_andi, read_andi
from chromd.engine.formats.contents import Contents
from chromd.engine.formats.csv_reader import read_csv
from chromd.engine.formats.headings import TIME_UNITS
from chromd.engine.signals import Signal

log = logging.getLogger(__name__)

LARGEST_FILE_BYTES = 2**29

Reader = Callable[[bytes, str | None], Contents]
# A format is a module with a test of the file's bytes and a reader. The first match reads the
# file; delimited text has no signature, so it comes last.
READERS: list[tuple[Callable[[bytes], bool], Reader]] = [
    (is_andi, read_andi),
    (lambda data: True, read_csv),
]

_UNSUPPORTED = {
    b"PK\x03\x04": "a workbook or ZIP archive",
    b"\xd0\xcf\x11\xe0": "a workbook or a data system's own file",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF document",
}


def read_signals(path: str | PathLike[str], *, time_unit: str | None = None) -> list[Signal]:
    """Read every signal in a file. Whatever had to be assumed or left out is logged as a warning.

    Args:
        path: The file. Its contents decide the format, not its name.
        time_unit: ``min``, ``s``, ``ms`` or ``h``, for a table whose heading states none.

    Raises:
        InputError: With the file, the line and the cause.
    """
    contents = read_file(Path(path), time_unit)
    for warning in contents.warnings:
        log.warning("%s: %s", path, warning)
    return contents.signals


def read_file(path: Path, time_unit: str | None = None) -> Contents:
    """As :func:`read_signals`, but return the warnings."""
    if time_unit is not None and time_unit not in TIME_UNITS:
        raise InputError(f"unknown time unit {time_unit!r}; choose from {', '.join(TIME_UNITS)}")
    try:
        data = _read_bytes(path)
        return _reader_for(data)(data, time_unit)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read_bytes(path: Path) -> bytes:
    if path.stat().st_size <= LARGEST_FILE_BYTES:
        with path.open("rb") as file:
            # A pipe has no size until it has been read.
            data = file.read() if path.is_file() else file.read(LARGEST_FILE_BYTES + 1)
        if len(data) <= LARGEST_FILE_BYTES:
            return data
    raise InputError(f"larger than the limit of {LARGEST_FILE_BYTES >> 20} MiB; split the file")


def _reader_for(data: bytes) -> Reader:
    for signature, kind in _UNSUPPORTED.items():
        if data.startswith(signature):
            raise InputError(f"this is {kind}, which cannot be read; save the data as CSV")
    return next(reader for recognises, reader in READERS if recognises(data))
