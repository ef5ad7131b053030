"""Reading the ASCII export of EZChrom and Class-VP (``.asc``)."""

from __future__ import annotations

import re

import numpy as np

from chromd.engine.errors import InputError
from chromd.engine.formats import exports
from chromd.engine.formats.contents import Contents
from chromd.engine.formats.dates import parse_date
from chromd.engine.signals import Floats, Signal

_START = re.compile(r"Version:([\t,;]).*\n+Maxchannels:", re.IGNORECASE)
_PER_CHANNEL = ("sampling rate", "total data points", "y axis multiplier")


def is_ezchrom(data: bytes) -> bool:
    """Whether the text begins with the export's header."""
    return bool(_START.match(exports.opening(data)))


def read_ezchrom(data: bytes, time_unit: str | None) -> Contents:
    """Read the channels, which follow one another and are named by number from 0."""
    start = _START.match(exports.opening(data))
    separator = start[1] if start else "\t"
    lines, warnings = exports.export_lines(data)
    at = next((i for i, line in enumerate(lines) if line.strip() and ":" not in line), len(lines))
    header = exports.fields(lines[:at], separator)
    rates, counts, multipliers = _per_channel(header, separator)
    readings = _readings(lines, at, separator)
    exports.check_count(f"{sum(counts):.0f}", readings.size, "the export")
    units = header.get("y axis title", "").split(separator) + [""] * len(counts)
    signals = []
    for index, values in enumerate(np.split(readings, np.cumsum(counts[:-1]).astype(int))):
        if not values.size:
            continue
        with np.errstate(all="ignore"):
            time_min = np.arange(values.size) / rates[index] / 60
            scaled = values * multipliers[index]
        signals.append(Signal(str(index), units[index].strip(), time_min, scaled))
    if not signals:
        raise InputError("the export holds no points; export the data file again")
    injected = parse_date(header.get("acquisition date and time", ""))
    return Contents(signals, warnings, header.get("sample id") or None, injected)


def _per_channel(header: dict[str, str], separator: str) -> list[list[float]]:
    """The rate, count and multiplier of each channel."""
    cells = [header.get(key, "").split(separator) for key in _PER_CHANNEL]
    if cells[0][-1].strip() != "Hz":
        raise InputError("the header gives no sampling rate in Hz; is the file cut short?")
    rates, counts, multipliers = (
        [exports.number(cell, f"the {key}") for cell in row if cell.strip() not in ("Hz", "Pts.")]
        for key, row in zip(_PER_CHANNEL, cells, strict=True)
    )
    if not len(rates) == len(counts) == len(multipliers) > 0 or min(counts) < 0:
        raise InputError("the header's channels disagree; export the file with tabs between cells")
    return [rates, counts, multipliers]


def _readings(lines: list[str], start: int, separator: str) -> Floats:
    cells = enumerate((line.strip(f" {separator}") for line in lines[start:]), start + 1)
    return np.array(
        [exports.number(cell, f"line {line}: the value") for line, cell in cells if cell]
    )
