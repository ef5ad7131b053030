"""Reading signals from delimited text."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from chromd.engine.errors import InputError
from chromd.engine.formats.columns import grid_signals
from chromd.engine.formats.contents import Contents
from chromd.engine.formats.grid import Grid
from chromd.engine.formats.layout import Layout, find_layout, numeric_share
from chromd.engine.signals import Floats
from chromd.engine.tables.delimited import SPACES, Delimited, Row, split_table
from chromd.engine.tables.numbers import DecimalMark, find_decimal_mark, parse_number
from chromd.engine.tables.text import decode

# The rows that show what an unfinished last line should have looked like.
ROWS_OF_PRECEDENT = 10
# A last value that moves this many times further than those before it has lost digits.
SUSPECT_JUMP = 20


def read_csv(data: bytes, time_unit: str | None) -> Contents:
    """Read a column of times and one or more of values."""
    text, warnings = decode(data)
    contents = read_table(split_table(text, numeric_share), time_unit)
    return Contents(contents.signals, warnings + contents.warnings)


def read_table(table: Delimited, time_unit: str | None) -> Contents:
    """As :func:`read_csv`, from text whose separator is known."""
    layout = find_layout(_title_rows(table))
    if table.separator == SPACES and len(layout.headings) != len(layout.first.cells):
        raise InputError(
            f"line {layout.first.line}: the numbers do not match the headings above them; "
            "separate the columns with commas or tabs"
        )
    grid = Grid(layout, _decimal_mark(table, layout))
    for chunk in table.chunks(layout.first.line):
        block = _plain_numbers(chunk, grid)
        if block is None:
            grid.add_rows(chunk.rows())
        else:
            grid.add_numbers(block, range(chunk.first_line, chunk.first_line + len(block)))
    _check_last_line(table, grid.decimal)
    return grid_signals(grid, time_unit)


def _title_rows(table: Delimited) -> Iterator[Row]:
    """Between spaces, the # that makes headings a comment is not a column."""
    for row in table.rows():
        comment = table.separator == SPACES and row.cells[0] == "#" and any(row.cells[1:])
        yield Row(row.line, row.cells[1:]) if comment else row


def _decimal_mark(table: Delimited, layout: Layout) -> DecimalMark:
    def possible(chunk: Delimited) -> bool:
        if table.separator == ",":
            return '"' in chunk.text
        return "," in chunk.text or "." in chunk.text

    chunks = filter(possible, table.chunks(layout.first.line))
    return find_decimal_mark(row for chunk in chunks for row in chunk.rows())


def _plain_numbers(chunk: Delimited, grid: Grid) -> Floats | None:
    """Parse a chunk at once if every line is a full row of plain numbers, which most are."""
    text = chunk.text.rstrip("\n")
    if grid.decimal == ",":
        if "." in text or chunk.separator == ",":
            return None
        text = text.replace(",", ".")
    if not text.strip():
        return None
    lines = text.split("\n")
    delimiter = None if chunk.separator == SPACES else chunk.separator
    try:
        block = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    return block if block.shape == (len(lines), grid.width) and np.isfinite(block).all() else None


def _check_last_line(table: Delimited, decimal: DecimalMark) -> None:
    """Refuse a file that stops inside its last number, as far as the rows before can show it."""
    if table.text.endswith("\n"):
        return
    lines = table.text[-(2**16) :].split("\n")[1:][-ROWS_OF_PRECEDENT - 1 :]
    if not lines:
        return
    *before, last = (line.strip(" ").rpartition(table.separator)[2].strip() for line in lines)
    values = [value for cell in before if (value := parse_number(cell, decimal)) is not None]
    value = parse_number(last, decimal)
    if value is None or len(values) < ROWS_OF_PRECEDENT or len(last) >= min(map(len, before)):
        return
    endings = {_ending(cell, decimal) for cell in before}
    fixed_format = len(endings) == 1 and endings.isdisjoint(["", _ending(last, decimal)])
    usual_step = max(abs(b - a) for a, b in pairwise(values))
    if fixed_format or 0 < SUSPECT_JUMP * usual_step < abs(value - values[-1]):
        line = table.first_line + table.text.count("\n")
        raise InputError(
            f"line {line}: the file seems cut short inside the number {last!r}; copy it again, "
            "or end the line if the number is right"
        )


def _ending(cell: str, decimal: DecimalMark) -> str:
    """The shape of what follows the decimal mark."""
    return re.sub(r"[-+\d]", "0", cell.partition(decimal)[2])
