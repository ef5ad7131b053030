"""Rounding a value as its bound is written, and comparing the two."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from chromd.engine.formulas.values import decimal_of, round_decimal
from chromd.engine.limits.records import Status
from chromd.engine.limits.settings import Limit, written_number

SHOWN_DIGITS = 6


@dataclass(frozen=True)
class Comparison:
    """A status, the value as it was compared, and what to say after it."""

    status: Status
    rounded: str
    words: str


@dataclass(frozen=True)
class _Side:
    """A value beside one bound."""

    key: str
    bound: Decimal
    value: Decimal
    places: int | None

    def is_beyond(self, value: Decimal, *, inclusive: bool) -> bool:
        if value == self.bound:
            return not inclusive
        return (value > self.bound) == self.key.endswith("upper")

    def texts(self) -> tuple[str, str]:
        """The value and the bound. Unrounded ones get the digits that tell them apart."""
        if self.places is not None:
            return f"{self.value:f}", f"{self.bound:f}"
        value, bound = (f"{float(x):.{SHOWN_DIGITS}g}" for x in (self.value, self.bound))
        return (value, bound) if value != bound else (f"{self.value:g}", f"{self.bound:g}")


def compare(value: float, limit: Limit, bounds: Mapping[str, float]) -> Comparison:
    """Judge a value by a limit whose bounds, formulas among them, have come to ``bounds``."""
    sides = [_side(value, limit, key, bound) for key, bound in bounds.items()]
    for side in sides:
        if side.is_beyond(side.value, inclusive=limit.inclusive):
            return _exceeded(side)
    for side in sides:
        unsure = limit.decimals is None and isinstance(limit.bounds[side.key], float)
        if unsure and "warning" not in side.key and _needs_rounding(value, side):
            shown, bound = side.texts()
            words = (
                f"meets {bound} only by rounding from {value:.{SHOWN_DIGITS}g}; "
                "put the bound in quotes, so that its trailing zeros count"
            )
            return Comparison("warning", shown, words)
    failing = [side for side in sides if "warning" not in side.key] or sides
    nearest = min(failing, key=lambda side: abs(side.value - side.bound))
    senses = ("at least", "at most") if limit.inclusive else ("above", "below")
    clauses = [f"{senses[side.key.endswith('upper')]} {side.texts()[1]}" for side in failing]
    return Comparison("pass", nearest.texts()[0], f"is {' and '.join(clauses)}")


def _side(value: float, limit: Limit, key: str, bound: float) -> _Side:
    written, places = written_number(limit.bounds[key]), limit.decimals
    if places is None and written is not None:
        places = max(0, -int(written.as_tuple().exponent))
    rounded = decimal_of(value) if places is None else round_decimal(value, places)
    return _Side(key, decimal_of(bound) if written is None else written, rounded, places)


def _needs_rounding(value: float, side: _Side) -> bool:
    """TOML reads 0.10 as 0.1, and 0.14 meets the second but not the first."""
    return side.is_beyond(decimal_of(value), inclusive=True)


def _exceeded(side: _Side) -> Comparison:
    shown, bound = side.texts()
    outward, inward = ("above", "below") if side.key.endswith("upper") else ("below", "above")
    sense = f"not {inward}" if side.value == side.bound else outward
    if side.key.startswith("warning"):
        return Comparison("warning", shown, f"is {sense} the warning level {bound}")
    return Comparison("fail", shown, f"is {sense} {bound}")
