"""Choosing a file's reader by what the file holds."""

from __future__ import annotations

import logging
from collections.abc import Callable
from os import PathLike
from pathlib import Path

from chromd.engine.errors import InputError
from chromd.engine.formats.agilent_ch import is_channel, read_channel
from chromd.engine.formats.agilent_runs import MANIFEST, read_dx, read_folder
from chromd.engine.formats.andi_reader import is_andi, read_andi
from chromd.engine.formats.chemstation_csv import is_chemstation_csv, read_chemstation_csv
from chromd.engine.formats.chromeleon import is_chromeleon, read_chromeleon
from chromd.engine.formats.contents import Contents
from chromd.engine.formats.csv_reader import read_csv
from chromd.engine.formats.exports import opening
from chromd.engine.formats.ezchrom import is_ezchrom, read_ezchrom
from chromd.engine.formats.headings import TIME_UNITS
from chromd.engine.formats.shimadzu import is_shimadzu, read_shimadzu
from chromd.engine.formats.waters import is_waters, read_waters
from chromd.engine.formats.xlsx_reader import read_xlsx
from chromd.engine.signals import Signal
from chromd.engine.tables.archive import Archive, is_archive
from chromd.engine.tables.workbook import is_workbook

log = logging.getLogger(__name__)

LARGEST_FILE_BYTES = 2**29

Reader = Callable[[bytes, str | None], Contents]


def _read_archive(data: bytes, time_unit: str | None) -> Contents:
    archive = Archive(data)
    if is_workbook(archive):
        return read_xlsx(data, time_unit)
    if MANIFEST in archive.names:
        return read_dx(archive)
    raise InputError("this archive is neither an xlsx workbook nor an Agilent .dx file; unpack it")


# A format is a module with a test of the file's bytes and a reader. The first match reads the
# file; delimited text has no signature, so it comes last.
READERS: list[tuple[Callable[[bytes], bool], Reader]] = [
    (is_andi, read_andi),
    (is_archive, _read_archive),
    (is_channel, lambda data, _: read_channel(data)),
    (is_shimadzu, read_shimadzu),
    (is_chromeleon, read_chromeleon),
    (is_ezchrom, read_ezchrom),
    (is_waters, read_waters),
    (is_chemstation_csv, read_chemstation_csv),
    (lambda data: True, read_csv),
]

_UNSUPPORTED = {
    b"\x89HDF": "an HDF5 or netCDF-4 file",
    b"\xd0\xcf\x11\xe0": "an xls or encrypted workbook, or a data system's own file",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF document",
}


def read_signals(path: str | PathLike[str], *, time_unit: str | None = None) -> list[Signal]:
    """Read every signal in a file. Whatever had to be assumed or left out is logged as a warning.

    Args:
        path: The file, or an Agilent ``.D`` folder. Its contents decide the format, not its name.
        time_unit: ``min``, ``s``, ``ms`` or ``h``, for a table whose heading states none.

    Raises:
        InputError: With the file, the line and the cause.
    """
    contents = read_file(Path(path), time_unit)
    for warning in contents.warnings:
        log.warning("%s: %s", path, warning)
    return contents.signals


def read_file(path: Path, time_unit: str | None = None) -> Contents:
    """As :func:`read_signals`, but return the warnings and what is known of the sample."""
    if time_unit is not None and time_unit not in TIME_UNITS:
        raise InputError(f"unknown time unit {time_unit!r}; choose from {', '.join(TIME_UNITS)}")
    try:
        if path.is_dir():
            return read_folder(path, _read_bytes)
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
    if "<ACAML" in opening(data):
        raise InputError("this is a method or report, not a chromatogram; give a .ch file")
    return next(reader for recognises, reader in READERS if recognises(data))
