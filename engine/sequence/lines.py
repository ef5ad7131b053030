"""From the rows under a header to the lines of a sequence."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from pydantic import ValidationError

from chromd.engine.errors import InputError
from chromd.engine.sample import SequenceLine
from chromd.engine.sequence.cells import Notation, is_plain_number, read_cell
from chromd.engine.sequence.columns import (
    CUSTOM,
    FACTORS,
    IDENTITIES,
    QUANTITIES,
    Column,
    is_sample_id,
    read_heading,
)
from chromd.engine.tables.delimited import Row
from chromd.engine.tables.numbers import is_number

MOST_PROBLEMS = 200
_OF_THE_LINE = ("replicates", "method", "file")


@dataclass(frozen=True)
class Table:
    """A header, the rows below it, and the decimal mark to assume if no number shows one."""

    header: Row
    rows: list[Row]
    usual_mark: str = ""


class LineReader:
    """Reads a table's lines, and gathers all that is wrong with them in ``problems``."""

    def __init__(self, table: Table) -> None:
        self.problems: list[str] = []
        self._table = table
        self._columns = self._read_header()
        self._notation = Notation.of(
            (
                row.cell(index)
                for row in table.rows
                for index, column in self._columns.items()
                if column.field in QUANTITIES
                or (column.field == CUSTOM and is_plain_number(row.cell(index)))
            ),
            table.usual_mark,
        )

    def lines(self) -> list[SequenceLine]:
        """The lines, which are all there and right only if there are no problems."""
        lines = []
        for row in self._table.rows:
            if len(self.problems) >= MOST_PROBLEMS:
                self.problems[MOST_PROBLEMS:] = [f"and perhaps more: {MOST_PROBLEMS} are shown"]
                break
            if line := self._line(row):
                lines.append(line)
        return lines

    def _note(self, row: Row, problem: str) -> None:
        self.problems.append(f"line {row.line}: {problem}")

    def _read_header(self) -> dict[int, Column]:
        header, columns = self._table.header, {}
        for index, heading in enumerate(header.cells):
            if not heading:
                continue
            numeric = any(is_number(row.cell(index)) for row in self._table.rows)
            try:
                columns[index] = read_heading(heading, holds_numbers=numeric)
            except InputError as error:
                self._note(header, str(error))
        if all(column.field != "name" for column in columns.values()):
            for index, column in columns.items():
                if is_sample_id(column.heading):
                    columns[index] = replace(column, field="name")
        self._refuse_doubles(list(columns.values()))
        return columns

    def _refuse_doubles(self, columns: list[Column]) -> None:
        seen: dict[tuple[str, str], Column] = {}
        for column in columns:
            may_repeat = column.field in (CUSTOM, "dilution", *FACTORS)
            first = seen.setdefault((column.field, column.heading if may_repeat else ""), column)
            if first is not column:
                self._note(
                    self._table.header,
                    f"{first.heading!r} and {column.heading!r} mean the same; remove one, "
                    "or give it a name of your own after 'Custom:'",
                )

    def _line(self, row: Row) -> SequenceLine | None:
        for index, cell in enumerate(row.cells):
            if cell and not self._table.header.cell(index):
                self._note(
                    row,
                    f"{cell!r:.60} is under no heading; add one, or put quotes around a cell "
                    "that holds the separator",
                )
                return None
        sample, unread = self._fields(row)
        if not unread & {"type", "level"}:
            self._check_level(row, sample)
        if not {*sample, *unread} & {*IDENTITIES} and len(self._columns) == self._heading_count:
            self._note(row, "there is no vial, name or file; fill one in, or remove the row")
        line = {key: sample.pop(key) for key in _OF_THE_LINE if key in sample}
        try:
            return SequenceLine.model_validate({"line": row.line, "sample": sample, **line})
        except ValidationError as error:
            for detail in error.errors():
                field = str(detail["loc"][detail["loc"][0] == "sample"])
                message = detail["msg"].partition(" ")[2]
                self._note(row, f"{self._heading(field)}: {message}")
            return None

    @property
    def _heading_count(self) -> int:
        return sum(map(bool, self._table.header.cells))

    def _heading(self, field: str) -> str:
        headings = [column.heading for column in self._columns.values() if column.field == field]
        return headings[0] if len(headings) == 1 else field

    def _fields(self, row: Row) -> tuple[dict[str, Any], set[str]]:
        """The row's values by field, and the fields whose cells cannot be read."""
        fields: dict[str, Any] = {}
        unread = set()
        for index, column in self._columns.items():
            try:
                value = read_cell(row.cell(index), column, self._notation)
                if column.field in QUANTITIES and isinstance(value, float) and value <= 0:
                    raise InputError(f"should be greater than 0, not {row.cell(index)}")
            except InputError as error:
                self._note(row, f"{column.heading}: {error}")
                unread.add(column.field)
                continue
            if value is None:
                continue
            if column.field == CUSTOM:
                fields.setdefault(CUSTOM, {})[column.heading] = value
            elif column.field in ("dilution", *FACTORS):
                fields.setdefault(column.field, []).append(value)
            else:
                fields[column.field] = value
        if "dilution" in fields:
            fields["dilution"] = math.prod(fields["dilution"])
        return fields, unread

    def _check_level(self, row: Row, sample: dict[str, Any]) -> None:
        kind = sample.get("type")
        if kind == "standard" and "level" not in sample:
            self._note(row, "a standard needs a level, from 1")
        elif kind is None and "level" in sample:
            self._note(row, "there is a level but no type; say whether it is a standard or a QC")
        elif kind in ("sample", "blank"):
            sample.pop("level", None)
