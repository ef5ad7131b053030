"""Arithmetic, joining and comparing."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable

from chromd.engine.formulas.functions.signatures import Function
from chromd.engine.formulas.values import decimal_of, number

Sound = bool | float | str


def equal(left: Sound, right: Sound) -> bool:
    """Numbers to 15 digits, texts in any case. A text never equals a number."""
    return type(left) is type(right) and order(left, right) == 0


def order(left: Sound, right: Sound) -> int:
    """-1, 0 or 1, as the left is less, equal or greater."""
    if isinstance(left, str) and isinstance(right, str):
        return (left.casefold() > right.casefold()) - (left.casefold() < right.casefold())
    return int(decimal_of(number(left)).compare(decimal_of(number(right))))


def _ordered(test: Callable[[int, int], bool]) -> Function:
    return Function(lambda left, right: test(order(left, right), 0), "vv")


OPERATORS = {
    "+": Function(operator.add, "nn"),
    "-": Function(operator.sub, "nn"),
    "*": Function(operator.mul, "nn"),
    "/": Function(operator.truediv, "nn"),
    "^": Function(math.pow, "nn"),
    "&": Function(operator.add, "tt"),
    "=": Function(equal, "vv"),
    "<>": Function(lambda left, right: not equal(left, right), "vv"),
    "<": _ordered(operator.lt),
    "<=": _ordered(operator.le),
    ">": _ordered(operator.gt),
    ">=": _ordered(operator.ge),
}
