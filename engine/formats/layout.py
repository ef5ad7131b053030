"""Finding the headings and the first row of numbers among a table's first rows."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice, zip_longest

from chromd.engine.errors import InputError
from chromd.engine.formats.headings import names_time, time_unit_of
from chromd.engine.tables.delimited import Row
from chromd.engine.tables.numbers import is_number

MOST_TITLE_ROWS = 1000
_ROW_NUMBER = re.compile(r"(?:index|n|no|nr|point|row|sample|scan)\.? ?#?", re.IGNORECASE)
_WAVELENGTH = re.compile(r"[1-9]\d\d(?:[.,]\d+)?")
_STARTS_AS_NUMBER = re.compile(r"[-+−]?[.,]?\d")


@dataclass(frozen=True)
class Layout:
    """Where a table's numbers are.

    Attributes:
        headings: One for each column; empty where the table has none.
        header: The row that they came from.
        first: The first row of numbers.
        time_column: The index of the main column of times.
    """

    headings: list[str]
    header: Row | None
    first: Row
    time_column: int


def find_layout(rows: Iterable[Row]) -> Layout:
    """Pass over title rows to the headings, an optional row of units, and the numbers."""
    above: list[Row] = []
    remaining = iter(rows)
    for row in islice(remaining, MOST_TITLE_ROWS):
        layout = _under_time_heading(above, row)
        if layout is None and _is_data(row):
            below = next(remaining, None)
            if below and not row.cells[0] and is_number(below.cells[0]):
                return _under_wavelengths(above, row, below)
            layout = _without_time_heading(above, row)
        if layout:
            return layout
        above.append(row)
    if not above:
        raise InputError("the file is empty")
    where = f" in the first {MOST_TITLE_ROWS} rows" if len(above) == MOST_TITLE_ROWS else ""
    raise InputError(f"no row of numbers{where}; expected a column of times and one of values")


def numeric_share(row: Row) -> float:
    """How much a row looks like a time and its values, from 0 to 1."""
    filled = [cell for cell in row.cells[:8] if cell]
    numbers = sum(map(is_number, filled))
    return numbers / len(filled) if numbers > 1 else 0.0


def starts_as_number(cell: str) -> bool:
    """Whether a cell that is not a number is more likely a damaged one than a label."""
    return bool(_STARTS_AS_NUMBER.match(cell))


def _is_data(row: Row) -> bool:
    filled = [cell for cell in row.cells if cell]
    return is_number(filled[0]) and any(map(is_number, filled[1:]))


def _under_time_heading(above: list[Row], row: Row) -> Layout | None:
    """The layout, if one of the last two rows names a time and ``row`` has a number under it."""
    for distance, header in enumerate(reversed(above[-2:])):
        headings = _headings(header)
        columns = [i for i, h in enumerate(headings) if names_time(h) and is_number(row.cell(i))]
        if not columns or len(headings) < 2:
            continue
        if distance:
            headings = _with_units(headings, above[-1], columns[0])
        column = next((i for i in columns if time_unit_of(headings[i])), columns[0])
        return Layout(_padded(headings, row), header, row, column)
    return None


def _under_wavelengths(above: list[Row], header: Row, row: Row) -> Layout:
    """Numbers with no time are headings only if they can be wavelengths and nothing else heads."""
    numbers = [cell for cell in header.cells if cell]
    headed = any(names_time(_headings(title)[0]) for title in above[-2:])
    if headed or not all(map(_WAVELENGTH.fullmatch, numbers)):
        raise InputError(f"line {header.line}: a value has no time")
    return Layout(header.cells, header, row, 0)


def _without_time_heading(above: list[Row], row: Row) -> Layout:
    column = next(i for i, cell in enumerate(row.cells) if cell)
    for title in above[-2:]:
        if _is_damaged_data(title, column):
            raise InputError(f"line {title.line} is neither headings nor a full row of numbers")
    header = above[-1] if above and _can_head(above[-1], row) else None
    headings = _padded(_headings(header) if header else [], row)
    if _ROW_NUMBER.fullmatch(headings[column]) and len(headings) > column + 2:
        column += 1
    return Layout(headings, header, row, column)


def _is_damaged_data(row: Row, column: int) -> bool:
    time, values = row.cell(column), row.cells[column + 1 :]
    if is_number(time):
        return any(values)
    if not time and all(map(is_number, filled := [cell for cell in row.cells if cell])):
        return not all(map(_WAVELENGTH.fullmatch, filled))
    return starts_as_number(time) and any(map(is_number, values))


def _can_head(header: Row, row: Row) -> bool:
    last = max(i for i, cell in enumerate(header.cells) if cell)
    return 0 < last < len(row.cells)


def _headings(header: Row) -> list[str]:
    """NumPy and gnuplot write the headings as a comment."""
    first, *rest = header.cells
    return [first.removeprefix("#").strip(), *rest]


def _with_units(headings: list[str], row: Row, time_column: int) -> list[str]:
    if any(map(starts_as_number, row.cells)):
        time = row.cell(time_column)[:40]
        cause = f"{time!r} is not a time" if time else "a value has no time"
        raise InputError(f"line {row.line}: {cause}; correct or remove the row")
    units = [cell.strip("()[]-=# ") for cell in row.cells]
    pairs = zip_longest(headings, units, fillvalue="")
    return [f"{heading} ({unit})" if unit else heading for heading, unit in pairs]


def _padded(headings: list[str], row: Row) -> list[str]:
    """A row of numbers wider than its headings is left for the reader to refuse."""
    return headings + [""] * (len(row.cells) - len(headings)) if not any(headings) else headings
