"""From an xlsx workbook to rows of cells."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from chromd.engine.errors import InputError
from chromd.engine.tables.archive import DAMAGED, Archive
from chromd.engine.tables.delimited import MOST_COLUMNS, Row
from chromd.engine.tables.numbers import DecimalMark, find_decimal_mark

MOST_ROWS = 2**20
MOST_CELLS = 5_000_000
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")


class _Number(str):
    """A cell that the workbook holds as a number, so that its point is a decimal point."""

    __slots__ = ()


@dataclass(frozen=True)
class Sheet:
    """The rows of a visible sheet that are not empty. A row's ``line`` is its number there.

    Numbers have a decimal point, dates are ISO 8601, and a formula gives its saved value.
    """

    name: str
    rows: list[Row]

    def with_one_decimal_mark(self, from_line: int) -> tuple[list[Row], DecimalMark]:
        """The rows from a line on, all in the decimal mark of the numbers stored as text."""
        rows = [row for row in self.rows if row.line >= from_line]
        mark = find_decimal_mark(
            Row(line, [cell for cell in cells if not isinstance(cell, _Number)])
            for line, cells in rows
        )
        if mark == ",":
            rows = [Row(line, list(map(_with_comma, cells))) for line, cells in rows]
        return rows, mark


def is_workbook(archive: Archive) -> bool:
    """Whether the archive is an xlsx workbook."""
    return "xl/workbook.xml" in archive.names


def read_sheets(data: bytes) -> list[Sheet]:
    """Every visible sheet, in the workbook's order."""
    archive = Archive(data)
    # Unpacking every part first holds the workbook to the archive's limits and checksums.
    formulas = sum(bool(_FORMULA.search(archive.read(name))) for name in archive.names)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            return _sheets(data, _formula_cells(data) if formulas else set())
    except InputError:
        raise
    except Exception:  # openpyxl raises whatever its parsers meet.
        raise InputError(DAMAGED) from None


def _with_comma(cell: str) -> str:
    return cell.replace(".", ",") if isinstance(cell, _Number) else cell


def _walk(data: bytes, *, values: bool) -> Iterator[tuple[str, int, tuple[Any, ...]]]:
    from openpyxl import load_workbook

    count = 0
    book = load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)
    with closing(book):
        sheets: list[Any] = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        for sheet in sheets:
            sheet.reset_dimensions()  # Some programs state a size that is too small.
            for line, cells in enumerate(sheet.iter_rows(), 1):
                count += len(cells) or 1
                if count > MOST_CELLS or line > MOST_ROWS:
                    raise InputError(f"more than {MOST_CELLS:,} cells, the limit; save as CSV")
                yield sheet.title, line, cells


def _formula_cells(data: bytes) -> set[tuple[str, int, int]]:
    return {
        (name, line, column)
        for name, line, cells in _walk(data, values=False)
        for column, cell in enumerate(cells)
        if cell.data_type == "f"
    }


def _sheets(data: bytes, formulas: set[tuple[str, int, int]]) -> list[Sheet]:
    sheets: dict[str, list[Row]] = {}
    for name, line, cells in _walk(data, values=True):
        for column, cell in enumerate(cells if formulas else ()):
            if cell.value is None and cell.data_type == "n" and (name, line, column) in formulas:
                raise InputError(
                    f"sheet {name!r}, cell {cell.coordinate}: the formula has no saved value; "
                    "open the workbook in a spreadsheet and save it"
                )
        texts = [_text(cell.value) for cell in cells]
        if any(texts[MOST_COLUMNS:]):
            raise InputError(f"sheet {name!r} has more than {MOST_COLUMNS} columns, the limit")
        if any(texts):
            sheets.setdefault(name, []).append(Row(line, texts))
    return [Sheet(name, _squared(rows)) for name, rows in sheets.items()]


def _squared(rows: list[Row]) -> list[Row]:
    """A workbook does not store the empty cells at the end of a row."""
    width = max(max(i for i, cell in enumerate(row.cells, 1) if cell) for row in rows)
    if width * len(rows) > MOST_CELLS:
        raise InputError(f"more than {MOST_CELLS:,} cells, the limit; save as CSV")
    return [Row(line, cells[:width] + [""] * (width - len(cells))) for line, cells in rows]


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return _Number(repr(value))
    return "" if value is None else str(value).strip()
