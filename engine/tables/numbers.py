"""Numbers as each locale writes them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import Literal

from chromd.engine.errors import InputError
from chromd.engine.tables.delimited import Row

DecimalMark = Literal[".", ","]

_MINUS_SIGNS = str.maketrans("−–", "--")
_GROUP_MARKS = " \u00a0\u202f\u2009'’"


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    """Groups are of three digits, or of two before the last, as in India."""
    mark = f"(?P<group>[{group}{_GROUP_MARKS}])"
    groups = r"(?:(?:\d{3}(?P=group))*|(?:\d\d(?P=group))+)"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}{mark}{groups}\d{{3}})"
    return re.compile(
        rf"[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def parse_number(cell: str, decimal: DecimalMark) -> float | None:
    """The cell's value, or None if it is not a finite number with this decimal mark."""
    if not cell.isascii():
        cell = cell.translate(_MINUS_SIGNS)
    match = _PATTERNS[decimal].fullmatch(cell)
    if match is None:
        return None
    if match["group"]:
        cell = cell.replace(match["group"], "")
    value = float(cell.replace(",", "."))
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def find_decimal_mark(rows: Iterable[Row]) -> DecimalMark:
    """The decimal mark of the first number that can be read in only one way.

    Raises:
        InputError: If every number with a mark is like 1.234, which may also be 1234.
    """
    doubt = None
    for row in rows:
        for cell in row.cells:
            point, comma = parse_number(cell, "."), parse_number(cell, ",")
            if point == comma:
                continue
            if point is None or comma is None:
                return "," if point is None else "."
            doubt = doubt or (
                f"line {row.line}: {cell!r} may be {min(point, comma, key=abs):g} or "
                f"{max(point, comma, key=abs):g}, and no other number settles it; save the "
                "file with commas between cells, decimal points and no thousands marks"
            )
    if doubt:
        raise InputError(doubt)
    return "."
