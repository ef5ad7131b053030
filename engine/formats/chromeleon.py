"""Reading the text export of Chromeleon 6 and 7."""

from __future__ import annotations

import re
from dataclasses import replace

from chromd.engine.errors import InputError
from chromd.engine.formats import exports
from chromd.engine.formats.contents import Contents
from chromd.engine.formats.dates import parse_date

_SIGNATURE = re.compile(
    r"\AFile ?[Pp]ath\t.*\nChannel\t|^(?:Chromatogram Data|Raw Data Header) Information:",
    re.MULTILINE,
)
_DATA_TITLE = re.compile(r"(?:Chromatogram|Raw) Data:\s*")
_UNIT = re.compile(r"\((.*)\)")


def is_chromeleon(data: bytes) -> bool:
    """Whether the text has the export's header."""
    return bool(_SIGNATURE.search(exports.opening(data)))


def read_chromeleon(data: bytes, time_unit: str | None) -> Contents:
    """Read the one channel."""
    lines, warnings = exports.export_lines(data)
    at = next((i for i, line in enumerate(lines[:-1], 1) if _DATA_TITLE.fullmatch(line)), None)
    if at is None:
        raise InputError("the Chromeleon export ends before its data; is the file cut short?")
    separator = next((mark for mark in "\t;," if mark in lines[at]), "\t")
    header, rows = exports.fields(lines[:at], separator), lines[at + 1 :]
    count = sum(bool(row.strip(f" {separator}")) for row in rows)
    exports.check_count(header.get("data points"), count, "the channel")
    *timing, value = lines[at].strip(f" {separator}").split(separator)
    table = exports.read_rows([*timing, "value"], rows, at + 2, separator)
    unit = _UNIT.search(value[:200])
    date = header.get("injection date") or header.get("date", "")
    time = header.get("injection time") or header.get("time", "")
    table = replace(
        table,
        signals=table.signals[-1:],
        warnings=warnings + table.warnings,
        sample_name=header.get("injection") or header.get("sample") or None,
        injected=parse_date(f"{date} {time}"),
    )
    return exports.named(table, header.get("channel") or "signal", unit[1] if unit else "")
