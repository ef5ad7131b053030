"""Reading the ASCII export of Waters Empower (``.arw``)."""

from __future__ import annotations

import re
from dataclasses import replace

from chromd.engine.errors import InputError
from chromd.engine.formats import exports
from chromd.engine.formats.contents import Contents
from chromd.engine.formats.dates import parse_date
from chromd.engine.formats.headings import names_time
from chromd.engine.tables.numbers import is_number

_FIELD = re.compile(
    r'"(?:Sample ?Name|Channel(?: Description| Name| Id)?|Date Acquired|Sample Set Name|Vial'
    r'|(?:Instrument Method|System) Name|Acq Method Set|Injection(?: Id)?|Det\. Units)"'
)


def is_waters(data: bytes) -> bool:
    """Whether the text begins with Empower's quoted fields, and has no headings after them."""
    lines = exports.opening(data).split("\n")
    count = _count_quoted(lines)
    if not any(map(_FIELD.search, lines[:count])) or "," in re.sub('"[^"]*"', "", lines[0]):
        return False
    if any(names_time(cell) for line in lines[:count] for cell in _cells(line)):
        return False
    below = _cells("".join(lines[count : count + 1]))[0]
    return below in ("", "Wavelength") or is_number(below)


def read_waters(data: bytes, time_unit: str | None) -> Contents:
    """Read the channel, or a signal for each wavelength of a diode array. Times are minutes."""
    lines, warnings = exports.export_lines(data)
    start = _count_quoted(lines)
    header = _fields([_cells(line) for line in lines[:start]])
    names = [header.get("channel") or header.get("channel description") or "signal"]
    if start < len(lines) - 1 and lines[start].startswith("Wavelength"):
        names = _cells(lines[start].strip())[1:]
        start += 2 if lines[start + 1].strip() == "Time" else 1
    headings = ["time_min", *(f"column{index}" for index in range(len(names)))]
    table = exports.read_rows(headings, lines[start:], start + 1, "\t")
    unit = header.get("det. units") or header.get("units", "")
    by_heading = dict(zip(headings[1:], names, strict=True))
    if any(signal.name not in by_heading for signal in table.signals):
        raise InputError(f"line {start + 1}: expected a time and a value; export the file again")
    return Contents(
        [replace(signal, name=by_heading[signal.name], unit=unit) for signal in table.signals],
        warnings + table.warnings,
        header.get("samplename") or header.get("sample name") or None,
        parse_date(header.get("date acquired", "")),
    )


def _count_quoted(lines: list[str]) -> int:
    """The number of lines in the header."""
    for index, line in enumerate(lines):
        if line.strip() and (not line.startswith('"') or all(map(is_number, _cells(line)))):
            return index
    return len(lines)


def _cells(line: str) -> list[str]:
    return [cell.strip('" ') for cell in line.split("\t")]


def _fields(rows: list[list[str]]) -> dict[str, str]:
    """Empower writes a row of names over a row of values, or a name and its value on each row."""
    rows = [row for row in rows if any(row)]
    across = len(rows) == 2 and (len(rows[0]) != 2 or not _FIELD.match(f'"{rows[1][0]}"'))
    pairs = zip(*rows, strict=False) if across else ((row[0], row[-1]) for row in rows)
    return {key.lower(): value for key, value in pairs}
