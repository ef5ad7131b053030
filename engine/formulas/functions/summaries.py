"""Sums and statistics of lists."""

from __future__ import annotations

import math
import re
import statistics
from collections.abc import Callable

from chromd.engine.formulas.functions.operators import OPERATORS, equal
from chromd.engine.formulas.functions.signatures import Function
from chromd.engine.formulas.functions.texts import matches
from chromd.engine.formulas.values import (
    NUMBER,
    Fault,
    FaultError,
    Kind,
    Operand,
    Scalar,
    cells,
    filled,
    number,
    round_decimal,
    single,
)
from chromd.engine.suitability.replicates import largest_permitted_rsd, summarize

# As in the pharmacopoeia's table.
PERMITTED_RSD_PLACES = 2


def _summary(compute: Callable[[list[float]], float], fewest: int) -> Function:
    def summary(*arguments: Operand) -> float:
        numbers = [number(value) for value in filled(arguments)]
        if len(numbers) < fewest:
            why = f"it takes {fewest} or more values, and has {len(numbers)}"
            raise FaultError(why, Kind.DIVISION)
        return compute(numbers)

    return Function(summary, "L", repeated=True)


def _rsd(numbers: list[float]) -> float:
    return 100 * statistics.stdev(numbers) / abs(statistics.fmean(numbers))


def _confidence(values: Operand, confidence: float = 0.95) -> float | Fault:
    interval = summarize(map(number, filled([values])), confidence).confidence_interval
    return Fault("it takes 2 or more values", Kind.DIVISION) if interval is None else interval


def _permitted_rsd(margin_percent: float, injections: int) -> float:
    permitted = largest_permitted_rsd(margin_percent, injections)
    if permitted is None:
        raise FaultError(f"MAXRSD takes 3 or more injections, not {injections}")
    return float(round_decimal(permitted, PERMITTED_RSD_PLACES))


def _meets(cell: Scalar, criterion: bool | float | str) -> bool:
    if isinstance(cell, Fault) and cell.blank:
        return False
    value = single(cell)
    if not isinstance(criterion, str):
        return equal(value, criterion)
    wanted = re.sub(r"^(<>|[<>]=?|=)", "", criterion)
    sign = criterion[: len(criterion) - len(wanted)] or "="
    target = number(wanted) if NUMBER.fullmatch(wanted.strip()) else wanted
    if type(value) is not type(target):
        if isinstance(value, float) and sign not in ("=", "<>"):
            raise FaultError(f"{wanted!r:.40} is not a number")
        return sign == "<>"
    if isinstance(value, str) and sign in ("=", "<>"):
        return matches(value, wanted) == (sign == "=")
    return bool(OPERATORS[sign].compute(value, target))


def _sum_if(
    tested: Operand, criterion: bool | float | str, summed: Operand | None = None
) -> Scalar:
    terms = cells(tested if summed is None else summed)
    for given in tested, summed:
        if isinstance(given, Fault):
            return given
    if len(terms) != len(cells(tested)):
        raise FaultError("SUMIF is given lists of different lengths")
    pairs = zip(cells(tested), terms, strict=True)
    chosen = tuple(term for cell, term in pairs if _meets(cell, criterion))
    return math.fsum(map(number, filled([chosen])))


def _counter(*kinds: type) -> Function:
    def count(*arguments: Operand) -> int:
        return sum(isinstance(cell, kinds) for value in arguments for cell in cells(value))

    return Function(count, "L", repeated=True)


FUNCTIONS = {
    "AVERAGE": _summary(statistics.fmean, 1),
    "CONFIDENCE": Function(_confidence, "Ln", optional=1),
    "COUNT": _counter(float),
    "COUNTA": _counter(float, str, bool),
    "COUNTIF": Function(lambda tested, test: sum(_meets(c, test) for c in cells(tested)), "Lv"),
    "MAX": _summary(max, 1),
    "MAXRSD": Function(_permitted_rsd, "ni", optional=1),
    "MEDIAN": _summary(statistics.median, 1),
    "MIN": _summary(min, 1),
    "PRODUCT": _summary(math.prod, 1),
    "RSD": _summary(_rsd, 2),
    "STDEV": _summary(statistics.stdev, 2),
    "STDEVP": _summary(statistics.pstdev, 1),
    "SUM": _summary(math.fsum, 0),
    "SUMIF": Function(_sum_if, "LvL", optional=1),
    "SUMSQ": _summary(lambda numbers: math.fsum(x * x for x in numbers), 0),
    "VAR": _summary(statistics.variance, 2),
    "VARP": _summary(statistics.pvariance, 1),
}
