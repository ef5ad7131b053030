"""Numbers as a page shows them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Context, Decimal

from chromd.engine.formulas.records import Value
from chromd.engine.reports.document import UNMEASURED, Cell, Column, column

SIGNIFICANT_DIGITS = 6
WIDEST_NUMBER = 12
# Enough digits for the largest double, written out with its decimals.
_ROUNDING = Context(prec=700, rounding=ROUND_HALF_UP)


def fixed(value: float | None, decimals: int) -> Cell:
    """Rounded half up in decimal, as limits are before they are compared."""
    if value is None or not math.isfinite(value):
        return Cell(UNMEASURED)
    rounded = _ROUNDING.quantize(Decimal(repr(float(value))), Decimal(1).scaleb(-decimals))
    text = f"{rounded or abs(rounded):f}"
    if len(text) > WIDEST_NUMBER:
        text = f"{value:.{SIGNIFICANT_DIGITS - 1}e}"
    return Cell(text, float(value))


def significant(value: float | None, digits: int = SIGNIFICANT_DIGITS) -> Cell:
    """With this many digits, and all of those before the point."""
    return fixed(value, max(0, digits - 1 - _power(value)))


def exact(value: float | None) -> Cell:
    """A number that someone entered, as they did. Empty where they did not."""
    return Cell() if value is None else Cell(f"{value:.15g}", value)


def any_value(value: Value) -> Cell:
    """What a formula gave."""
    if isinstance(value, bool):
        return Cell(str(value).upper())
    if isinstance(value, str):
        return Cell(value)
    if value is not None and len(exact(value).text) <= SIGNIFICANT_DIGITS + 1:
        return exact(value)
    return significant(value)


def fixed_column(heading: str, values: Iterable[float | None], decimals: int) -> Column:
    """A column with this many decimals."""
    return column(heading, (fixed(value, decimals) for value in values))


def aligned_column(
    heading: str, values: Iterable[float | None], digits: int = SIGNIFICANT_DIGITS
) -> Column:
    """One number of decimals: ``digits`` of the largest value, and three of the smallest."""
    values = list(values)
    powers = [_power(value) for value in values if value] or [0]
    decimals = max(0, digits - 1 - max(powers), 2 - min(powers))
    if max(0, *powers) + decimals + 3 > WIDEST_NUMBER:
        return column(heading, (significant(value, digits) for value in values))
    return fixed_column(heading, values, decimals)


def with_unit(heading: str, unit: str) -> str:
    """A heading, with its unit where there is one."""
    return f"{heading} ({unit})" if unit else heading


def _power(value: float | None) -> int:
    return math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 0
