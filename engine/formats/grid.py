"""From rows of cells to columns of numbers."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from chromd.engine.errors import InputError
from chromd.engine.formats.layout import Layout, starts_as_number
from chromd.engine.signals import Floats
from chromd.engine.tables.delimited import Row
from chromd.engine.tables.numbers import DecimalMark, is_number, parse_number

# 400 MB as numbers: a week of one channel at 40 Hz.
MOST_CELLS = 50_000_000
MOST_FOOTER_ROWS = 100
_NO_VALUE = frozenset(["", "nan", "na", "n/a", "n.a.", "#n/a", "null", "none", "-"])


class Grid:
    """Collects the rows under a table's headings. NaN stands for a cell with no value."""

    def __init__(self, layout: Layout, decimal: DecimalMark) -> None:
        self.layout = layout
        self.decimal = decimal
        self.width = len(layout.headings)
        self.footer: list[Row] = []
        self._blocks: list[Floats] = []
        self._lines: list[NDArray[np.int32]] = []
        self._cells = 0
        # A cell that is no number is an error only if its column turns out to hold numbers.
        self._problems: dict[int, tuple[int, str]] = {}
        self._text_columns: set[int] = set()

    def add_numbers(self, block: Floats, lines: Iterable[int]) -> None:
        """Take rows that are numbers already, shape (rows, width)."""
        self._refuse_footer()
        self._cells += block.size
        if self._cells > MOST_CELLS:
            raise InputError(f"more than {MOST_CELLS:,} cells, the limit; split the file")
        self._blocks.append(block)
        self._lines.append(np.fromiter(lines, np.int32, len(block)))

    def add_rows(self, rows: Iterable[Row]) -> None:
        """Take rows of text."""
        batch: list[Row] = []
        for row in rows:
            if self._is_sample(row):
                self._refuse_footer()
                batch.append(row)
            elif not self._is_aside(row):
                self._parse(batch)
                self.footer.append(row)
            if len(batch) * self.width > 2**16:
                self._parse(batch)
            if len(self.footer) > MOST_FOOTER_ROWS:
                self._refuse_footer()
        self._parse(batch)

    def finish(self) -> tuple[dict[int, Floats], NDArray[np.int32], list[str]]:
        """The columns that hold numbers, by index; the line of each row; and warnings."""
        columns = {}
        for index in range(self.width):
            column = np.concatenate([np.empty(0), *(block[:, index] for block in self._blocks)])
            if not np.isnan(column).all():
                columns[index] = column
        self._blocks.clear()
        problems = [p for i, p in self._problems.items() if i in columns or len(columns) < 2]
        if problems:
            line, cause = min(problems)
            raise InputError(f"line {line}: {cause}")
        warnings = [
            f"{self._label(index)} holds no numbers and was left out"
            for index, heading in enumerate(self.layout.headings)
            if index not in columns and (heading or index in self._text_columns)
        ]
        if self.footer:
            warnings.append(f"the text from line {self.footer[0].line} on was left out")
        return columns, np.concatenate(self._lines), warnings

    def _is_sample(self, row: Row) -> bool:
        time = row.cell(self.layout.time_column)
        if starts_as_number(time):
            return True
        return not time and is_number(next(filter(None, row.cells)))

    def _is_aside(self, row: Row) -> bool:
        """A comment, or the headings again at the top of a page."""
        header = self.layout.header
        comment = row.cells[0].startswith("#") and not any(map(is_number, row.cells[1:]))
        return comment or (header is not None and row.cells == header.cells)

    def _refuse_footer(self) -> None:
        if self.footer:
            row = self.footer[0]
            cell = row.cell(self.layout.time_column) or next(filter(None, row.cells))
            raise InputError(
                f"line {row.line}: {cell[:40]!r} is not a time; a file holds one table of numbers"
            )

    def _parse(self, batch: list[Row]) -> None:
        """Turn the rows into numbers, and empty the batch."""
        if batch:
            block = np.array([self._numbers(row) for row in batch])
            self.add_numbers(block, (row.line for row in batch))
            batch.clear()

    def _numbers(self, row: Row) -> list[float]:
        if any(row.cells[self.width :]):
            raise InputError(
                f"line {row.line} has more cells than the table's {self.width} columns; give each "
                "column a heading, and put quotes round numbers that contain the separator"
            )
        values = [parse_number(cell, self.decimal) for cell in row.cells[: self.width]]
        values += [None] * (self.width - len(values))
        return [self._no_number(row, i) if v is None else v for i, v in enumerate(values)]

    def _no_number(self, row: Row, index: int) -> float:
        cell = row.cell(index)
        if index >= len(row.cells):
            cause = f"the row is cut short before {self._label(index)}"
        elif cell.lower() in _NO_VALUE:
            return math.nan
        elif is_number(cell):
            raise InputError(
                f"line {row.line}: {cell[:40]!r} does not use {self.decimal!r} as its decimal "
                "mark, as the numbers before it do; use one mark throughout"
            )
        else:
            cause = f"{cell[:40]!r} in {self._label(index)} is not a number; correct or empty it"
            self._text_columns.add(index)
        self._problems.setdefault(index, (row.line, cause))
        return math.nan

    def _label(self, index: int) -> str:
        heading = self.layout.headings[index]
        return f"column {heading[:40]!r}" if heading else f"column {index + 1}"
