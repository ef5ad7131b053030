"""Functions of numbers. All rounding is done in decimal."""

from __future__ import annotations

import math
from decimal import ROUND_CEILING, ROUND_DOWN, ROUND_FLOOR, ROUND_HALF_UP, ROUND_UP

from chromd.engine.formulas.functions.signatures import Function
from chromd.engine.formulas.values import DECIMALS, decimal_of, round_decimal

# The next is beyond the largest number.
LARGEST_FACTORIAL = 69
_AS_IN_MATH = "exp sqrt log10 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"


def _rounding(mode: str) -> Function:
    return Function(lambda x, places=0: float(round_decimal(x, places, mode)), "ni", optional=1)


def _significant(value: float, digits: int) -> float:
    if digits < 1:
        raise ValueError
    return float(round_decimal(value, digits - 1 - decimal_of(value).adjusted()))


def _multiple(value: float, step: float, mode: str) -> float:
    if not step:
        return 0.0
    if step < 0 < value:
        raise ValueError
    count = DECIMALS.divide(decimal_of(value), decimal_of(step)).to_integral_value(mode)
    return float(DECIMALS.multiply(count, decimal_of(step)))


def _modulus(value: float, divisor: float) -> float:
    if not divisor:
        raise ZeroDivisionError
    rest = float(DECIMALS.remainder(decimal_of(value), decimal_of(divisor)))
    return rest + divisor if rest and (rest < 0) != (divisor < 0) else rest


def _away_to(value: float, parity: int) -> int:
    whole = int(round_decimal(abs(value), 0, ROUND_UP))
    return (whole + (whole + parity) % 2) * (-1 if value < 0 else 1)


def _factorial(count: int) -> int:
    return math.factorial(min(count, LARGEST_FACTORIAL + 1))


def _angle(x: float, y: float) -> float:
    if not (x or y):
        raise ZeroDivisionError
    return math.atan2(y, x)


FUNCTIONS = {
    **{name.upper(): Function(getattr(math, name), "n") for name in _AS_IN_MATH.split()},
    "ABS": Function(abs, "n"),
    "ATAN2": Function(_angle, "nn"),
    "CEILING": Function(lambda x, step=1.0: _multiple(x, step, ROUND_CEILING), "nn", optional=1),
    "EVEN": Function(lambda x: _away_to(x, 0), "n"),
    "FACT": Function(_factorial, "i"),
    "FLOOR": Function(lambda x, step=1.0: _multiple(x, step, ROUND_FLOOR), "nn", optional=1),
    "INT": Function(lambda x: float(round_decimal(x, 0, ROUND_FLOOR)), "n"),
    "LN": Function(math.log, "n"),
    "LOG": Function(lambda x, base=10.0: math.log10(x) / math.log10(base), "nn", optional=1),
    "MOD": Function(_modulus, "nn"),
    "ODD": Function(lambda x: _away_to(x, 1), "n"),
    "PI": Function(lambda: math.pi, ""),
    "POWER": Function(math.pow, "nn"),
    "ROUND": _rounding(ROUND_HALF_UP),
    "ROUNDDOWN": _rounding(ROUND_DOWN),
    "ROUNDSIG": Function(_significant, "ni"),
    "ROUNDUP": _rounding(ROUND_UP),
    "SIGN": Function(lambda x: (x > 0) - (x < 0), "n"),
    "TRUNC": _rounding(ROUND_DOWN),
}
