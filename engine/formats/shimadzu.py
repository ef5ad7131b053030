"""Reading the ASCII export of Shimadzu's LabSolutions, LCsolution and GCsolution."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from chromd.engine.errors import InputError
from chromd.engine.formats import exports
from chromd.engine.formats.contents import Contents, named_apart
from chromd.engine.formats.dates import parse_date
from chromd.engine.formats.headings import time_unit_of

# Read as a plain table, an export would lose its multiplier, so any of these gives it away.
_SIGNATURE = re.compile(
    r"^(?:\[Header\]\W*(?:Application.Name|Data.File.Name)|Intensity.Multiplier|Interval\(msec\))",
    re.MULTILINE,
)
_SEPARATOR = re.compile(r"^# of Points *([\t,;])")
_TITLE = re.compile(r"\[(.*)\][\t,; ]*")
_CHROMATOGRAM = re.compile(r"[^(]*Chromatogram *(?:\((.*)\))?")
_HEADINGS = re.compile(r"R(?:et)?\. ?Time")


@dataclass(frozen=True)
class _Section:
    title: str
    first_line: int
    lines: list[str]


def is_shimadzu(data: bytes) -> bool:
    """Whether the text has the export's header."""
    return bool(_SIGNATURE.search(exports.opening(data)))


def read_shimadzu(data: bytes, time_unit: str | None) -> Contents:
    """Read every chromatogram, without the status traces."""
    lines, warnings = exports.export_lines(data)
    separator = next((match[1] for match in map(_SEPARATOR.match, lines) if match), "\t")
    sections = _sections(lines)
    signals, sample = [], {}
    for section in sections:
        if title := _CHROMATOGRAM.fullmatch(section.title):
            part = _chromatogram(section, title[1] or "signal", separator)
            signals += part.signals
            warnings += part.warnings
        elif section.title == "Sample Information":
            sample = exports.fields(section.lines, separator)
    if not signals:
        raise InputError("the export holds no chromatogram; export it with Chromatogram ticked")
    injected = parse_date(sample.get("acquired") or sample.get("acquisition date", ""))
    return Contents(named_apart(signals), warnings, sample.get("sample name") or None, injected)


def _sections(lines: list[str]) -> list[_Section]:
    sections: list[_Section] = []
    for number, line in enumerate(lines, 1):
        if title := _TITLE.fullmatch(line):
            sections.append(_Section(title[1], number + 1, []))
        elif sections:
            sections[-1].lines.append(line)
    return sections


def _chromatogram(section: _Section, name: str, separator: str) -> Contents:
    what = f"line {section.first_line - 1}: {name!r}"
    lines = section.lines
    start = next((i for i, line in enumerate(lines, 1) if _HEADINGS.match(line)), len(lines))
    header, rows = exports.fields(lines[:start], separator), lines[start:]
    count = sum(bool(row.strip(f" {separator}")) for row in rows)
    exports.check_count(header.get("# of points"), count, what)
    if not count:
        return Contents([], [f"{name!r} has no points and was left out"])
    time_unit = time_unit_of(lines[start - 1].partition(separator)[0]) or "min"
    headings = [f"time_{time_unit}", "intensity"]
    table = exports.read_rows(headings, rows, section.first_line + start, separator)
    multiplier = exports.number(header.get("intensity multiplier", "1"), f"{what}: the multiplier")
    with np.errstate(over="ignore"):
        signal = replace(table.signals[0], values=table.signals[0].values * multiplier)
    return exports.named(replace(table, signals=[signal]), name, header.get("intensity units", ""))
