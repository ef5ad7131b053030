"""Finding values in lists and tables."""

from __future__ import annotations

from chromd.engine.formulas.functions.operators import equal, order
from chromd.engine.formulas.functions.signatures import Function
from chromd.engine.formulas.values import (
    Fault,
    FaultError,
    Kind,
    Operand,
    Scalar,
    Table,
    cells,
    single,
    text,
)

Rows = tuple[tuple[Scalar, ...], ...]


def _rows(value: Operand) -> Rows:
    """A list counts as a column."""
    if isinstance(value, Fault):
        raise FaultError(value)
    return value.rows if isinstance(value, Table) else tuple((cell,) for cell in cells(value))


def _match(wanted: bool | float | str, among: Operand, mode: int = 1) -> int:
    """The first equal value; else for mode 1 the largest number below, for -1 the next above."""
    known = [
        (place, single(cell))
        for place, cell in enumerate(cells(among), 1)
        if not (isinstance(cell, Fault) and cell.blank)
    ]
    for place, cell in known:
        if equal(cell, wanted):
            return place
    # A mistyped name must not find its neighbour in the alphabet.
    if mode and isinstance(wanted, float):
        sense = 1 if mode > 0 else -1
        near = [(sense * c, p) for p, c in known if type(c) is float and order(wanted, c) == sense]
        if near:
            return max(near)[1]
    raise FaultError(f"{text(wanted)!r:.40} is not in the list", Kind.NOT_AVAILABLE)


def _index(value: Operand, row: int, column: int = 1) -> Scalar:
    rows = _rows(value)
    if not (1 <= row <= len(rows) and 1 <= column <= len(rows[0])):
        raise FaultError(f"there is no row {row}, column {column}", Kind.REFERENCE)
    return rows[row - 1][column - 1]


def _lookup(wanted: bool | float | str, among: Operand, results: Operand) -> Scalar:
    if len(_rows(among)) != len(_rows(results)):
        raise FaultError("LOOKUP is given lists of different lengths")
    return _index(results, _match(wanted, among))


def _down(wanted: bool | float | str, table: Operand, column: int, near: bool = True) -> Scalar:
    return _index(table, _match(wanted, tuple(row[0] for row in _rows(table)), near), column)


def _across(wanted: bool | float | str, table: Operand, row: int, near: bool = True) -> Scalar:
    return _down(wanted, Table(tuple(zip(*_rows(table), strict=True))), row, near)


FUNCTIONS = {
    "COLUMNS": Function(lambda value: max(map(len, _rows(value)), default=0), "L"),
    "HLOOKUP": Function(_across, "vLib", optional=1),
    "INDEX": Function(_index, "Lii", optional=1),
    "LOOKUP": Function(_lookup, "vLL"),
    "MATCH": Function(_match, "vLi", optional=1),
    "ROWS": Function(lambda value: len(_rows(value)), "L"),
    "VLOOKUP": Function(_down, "vLib", optional=1),
}
