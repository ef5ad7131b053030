"""What formulas compute with. As in a spreadsheet, a failure is a value that is handed on."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Context, Decimal
from enum import IntEnum

LONGEST_TEXT = 1024
# Sums of squares of such numbers still fit a float.
LARGEST_NUMBER = 1e100
# A float holds this many decimal digits faithfully; what follows them is binary noise.
DIGITS = 15
MOST_PLACES = 120
DECIMALS = Context(prec=500)
UNSIGNED = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?"
NUMBER = re.compile(f"[+-]?{UNSIGNED}")


class Kind(IntEnum):
    """Of a fault, numbered as ``ERROR.TYPE`` does."""

    DIVISION = 2
    VALUE = 3
    REFERENCE = 4
    NUMBER = 6
    NOT_AVAILABLE = 7


@dataclass(frozen=True)
class Fault:
    """Stands for a value that cannot be had.

    Attributes:
        blank: Nothing went wrong, there is only nothing there. Sums of lists pass over it.
        inapplicable: Such a subject never has this figure, so a limit on all passes over it.
    """

    why: str
    kind: Kind = Kind.NOT_AVAILABLE
    blank: bool = False
    inapplicable: bool = False


class FaultError(Exception):
    """Carries a fault out of a function."""

    def __init__(self, fault: Fault | str, kind: Kind = Kind.VALUE) -> None:
        self.fault = fault if isinstance(fault, Fault) else Fault(fault, kind)
        super().__init__(self.fault.why)


Scalar = bool | float | str | Fault


@dataclass(frozen=True)
class Table:
    """Rows of equal length, written as ``{1, 2; 3, 4}``."""

    rows: tuple[tuple[Scalar, ...], ...]


Operand = Scalar | tuple[Scalar, ...] | Table


def bounded(value: Operand | int) -> Operand:
    """The value, or a fault if it is too large."""
    if isinstance(value, str) and len(value) > LONGEST_TEXT:
        return Fault(f"a text is longer than {LONGEST_TEXT} characters", Kind.VALUE)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    if not abs(value) <= LARGEST_NUMBER:
        return Fault(f"a number is larger than {LARGEST_NUMBER:g}", Kind.NUMBER)
    return value + 0.0


def single(value: Operand) -> bool | float | str:
    """One sound value."""
    if isinstance(value, Fault):
        raise FaultError(value)
    if isinstance(value, tuple | Table):
        raise FaultError("a list stands where one value is needed; use SUM, MAX or INDEX")
    return value


def number(value: Operand) -> float:
    """A value as a number, which a text has to spell."""
    given = single(value)
    if not isinstance(given, str):
        return float(given)
    if not NUMBER.fullmatch(given.strip()):
        raise FaultError(f"{given!r:.40} is not a number")
    return number(bounded(float(given)))


def integer(value: Operand) -> int:
    """A number without its fraction."""
    return math.trunc(decimal_of(number(value)))


def text(value: Operand) -> str:
    """A value as a spreadsheet shows it."""
    given = single(value)
    if isinstance(given, bool):
        return str(given).upper()
    return given if isinstance(given, str) else f"{given:.{DIGITS}g}"


def truth(value: Operand) -> bool:
    """A value as a condition: any number but 0 is true."""
    given = single(value)
    if isinstance(given, str) and given.upper() in ("TRUE", "FALSE"):
        return given.upper() == "TRUE"
    return number(given) != 0


def cells(value: Operand) -> tuple[Scalar, ...]:
    """All that a value holds, row after row."""
    if isinstance(value, Table):
        return tuple(cell for row in value.rows for cell in row)
    return value if isinstance(value, tuple) else (value,)


def filled(values: Iterable[Operand]) -> Iterator[bool | float | str]:
    """The values and the members of lists. Blank members are passed over; no other fault is."""
    for value in values:
        for cell in cells(value):
            if cell is value or not (isinstance(cell, Fault) and cell.blank):
                yield single(cell)


def decimal_of(value: float) -> Decimal:
    """The decimal number that a float stands for."""
    return Decimal(f"{value:.{DIGITS}g}")


def round_decimal(value: float, places: int, mode: str = ROUND_HALF_UP) -> Decimal:
    """Round in decimal, halves away from zero, so that 101.45 gives 101.5."""
    places = max(-MOST_PLACES, min(places, MOST_PLACES))
    rounded = decimal_of(value).quantize(Decimal(f"1e{-places}"), mode, DECIMALS)
    return rounded if rounded else rounded.copy_abs()
