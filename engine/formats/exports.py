"""What the data systems' text exports have in common."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace

from chromd.engine.errors import InputError
from chromd.engine.formats.contents import Contents
from chromd.engine.formats.csv_reader import read_table
from chromd.engine.tables.delimited import Delimited
from chromd.engine.tables.numbers import parse_number
from chromd.engine.tables.text import decode, marked_encoding

_OPENING_BYTES = 8192
_FRACTION = re.compile(r"[.,](\d+)\s*$")
# The lines that show how many decimals an unfinished last line should have.
_LINES_OF_PRECEDENT = 10


def opening(data: bytes) -> str:
    """The first lines, decoded well enough to tell the format."""
    text = data[:_OPENING_BYTES].decode(marked_encoding(data) or "utf-8", "replace")
    return text.lstrip("\ufeff \r\n").replace("\r\n", "\n").replace("\r", "\n")


def export_lines(data: bytes) -> tuple[list[str], list[str]]:
    """The lines and any warnings. Exports end their last line, so one that does not was cut."""
    try:
        text, warnings = decode(data)[0], []
    except InputError:
        if marked_encoding(data) or b"\0" in data:
            raise
        text = decode(data.decode("latin-1").encode())[0]
        warnings = ["the text is in an unknown code page, so names and units may be garbled"]
    lines = text.replace("\xa0", " ").split("\n")
    if lines[-1].strip() and not _last_number_is_whole(lines):
        raise InputError(
            f"line {len(lines)}: the file is cut short inside the line; copy it again, "
            "or end the line if it is right"
        )
    return lines, warnings


def _last_number_is_whole(lines: list[str]) -> bool:
    fractions = [_FRACTION.search(line[-40:]) for line in lines[-_LINES_OF_PRECEDENT:]]
    # Five digits or more cannot be a column of small whole numbers after a comma.
    digits = {len(match[1]) if match else 0 for match in fractions}
    return len(digits) == 1 and min(digits) > 4


def fields(lines: Iterable[str], separator: str) -> dict[str, str]:
    """Each line's first cell, in lower case, and the rest of the line. The first of a name wins."""
    found: dict[str, str] = {}
    for line in lines:
        key, _, value = line.partition(separator)
        found.setdefault(key.strip(' ":').lower(), value.strip(f' "{separator}'))
    return found


def number(cell: str, what: str) -> float:
    """A header's number, with either decimal mark. Headers use no thousands marks in these."""
    value = parse_number(cell.strip().replace(",", "."), ".")
    if value is None:
        raise InputError(f"{what} is missing or not a number; is the file cut short?")
    return value


def check_count(stated: str | None, found: int, what: str) -> None:
    """Refuse a table that does not have the number of points that its header states."""
    digits = re.sub("[^0-9]", "", stated or "")[:12]
    if not digits:
        raise InputError(f"{what} states no number of points; is the file cut short?")
    if int(digits) != found:
        raise InputError(
            f"{what} should have {int(digits)} points but has {found}: the file is cut short "
            "or was edited; export it again"
        )


def read_rows(headings: list[str], rows: list[str], line: int, separator: str) -> Contents:
    """Read ``rows``, the first of which is at ``line``, as a table under these headings."""
    text = "\n".join([separator.join(headings), *rows, ""])
    return read_table(Delimited(text, separator, line - 1), None)


def named(contents: Contents, name: str, unit: str) -> Contents:
    """The contents with their one signal under this name and unit."""
    return replace(contents, signals=[replace(contents.signals[0], name=name, unit=unit)])
