"""Reading a fitted curve: the response for an amount, and the amount for a response."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chromd.engine.calibration.records import Curve

Array = NDArray[np.float64]

UNUSABLE = ("too_few_points", "invalid_points", "not_monotonic")
# A relative difference below this is rounding, not chemistry.
ROUNDING = 1e-9
# How many times the highest standard a polynomial is followed in search of a root.
_FARTHEST = 1e9


class Reading(NamedTuple):
    """An amount, or the flags that say why there is none."""

    amount: float | None
    flags: tuple[str, ...] = ()


def span(curve: Curve) -> tuple[float, float]:
    """The lowest and the highest amount among its points."""
    amounts = [point.amount for point in curve.points]
    return min(amounts), max(amounts)


def response_at(curve: Curve, x: Array) -> Array:
    """The responses of a curve that has a formula."""
    low, _ = span(curve)
    if curve.origin != "connect" or not low:
        return _by_formula(curve, x)
    return _by_formula(curve, np.maximum(x, low)) * np.minimum(x / low, 1.0)


def direction(curve: Curve) -> int:
    """1 if it rises all the way through its points, -1 if it falls, and 0 if it does neither."""
    low, high = span(curve)
    if curve.curve == "piecewise":
        stations = _corners(curve)[0].tolist()
    else:
        turns = [turn for turn in _turning_points(curve) if low < turn < high]
        from_zero = curve.origin == "connect" or low == high
        stations = sorted({0.0 if from_zero else low, low, *turns, high})
    responses = response_at(curve, np.array(stations))
    steps, noise = np.diff(responses), ROUNDING * np.abs(responses).max()
    if steps.min() >= -noise and steps.sum() > noise:
        return int(curve.curve != "piecewise" or steps.min() > 0)
    if steps.max() <= noise and steps.sum() < -noise:
        return -int(curve.curve != "piecewise" or steps.max() < 0)
    return 0


def amount_for(curve: Curve, response: float, margin_percent: float = 0.0) -> Reading:
    """Read a curve backwards, on the branch that holds its points.

    Args:
        margin_percent: How far outside the standards an amount may lie without a flag.
    """
    if any(flag in UNUSABLE for flag in curve.flags):
        return Reading(None, curve.flags)
    amount = _root(curve, response)
    if amount is None or not math.isfinite(amount):
        return Reading(None, (*curve.flags, "no_solution"))
    low, high = span(curve)
    if amount < -ROUNDING * high:
        return Reading(None, (*curve.flags, "below_zero"))
    amount, margin = max(amount, 0.0), margin_percent / 100 + ROUNDING
    single_level = len({point.level for point in curve.points}) == 1
    inside = (0 if single_level else low * (1 - margin)) <= amount <= high * (1 + margin)
    return Reading(amount, curve.flags if inside else (*curve.flags, "extrapolated"))


def _by_formula(curve: Curve, x: Array) -> Array:
    if curve.curve == "piecewise":
        return _through(*_corners(curve), x)
    a, b = curve.coefficients[:2]
    match curve.curve:
        case "log":
            return a + b * np.log(x)
        case "exponential":
            return a * np.exp(b * x)
        case "power":
            return a * x**b
    return np.asarray(np.polyval(curve.coefficients[::-1], x), dtype=np.float64)


def _corners(curve: Curve) -> tuple[Array, Array]:
    """A piecewise curve's amounts, rising, and their responses."""
    responses: dict[float, list[float]] = {}
    for point in curve.points:
        responses.setdefault(point.amount, []).append(point.response)
    if curve.origin != "ignore":
        responses[0.0] = [0.0]
    amounts = sorted(responses)
    return np.array(amounts), np.array([fmean(responses[amount]) for amount in amounts])


def _through(xs: Array, ys: Array, x: Array) -> Array:
    """Straight lines through points, of which the first and the last go on without end."""
    right = np.clip(np.searchsorted(xs, x), 1, len(xs) - 1)
    slope = (ys[right] - ys[right - 1]) / (xs[right] - xs[right - 1])
    return np.asarray(ys[right - 1] + slope * (x - xs[right - 1]), dtype=np.float64)


def _turning_points(curve: Curve) -> list[float]:
    """Where a polynomial's slope changes sign."""
    if len(curve.coefficients) < 3:
        return []
    _, high = span(curve)
    scaled = [k * value * high**k for k, value in enumerate(curve.coefficients)][1:]
    constant, linear, square = (*scaled, 0.0)[:3]
    discriminant = linear * linear - 4 * square * constant
    if discriminant <= 0:
        return []
    # This form keeps its digits when the leading coefficient is only rounding error.
    q = -(linear + math.copysign(math.sqrt(discriminant), linear)) / 2
    return sorted([high * constant / q, *([high * q / square] if square else [])])


def _root(curve: Curve, y: float) -> float | None:
    low, _ = span(curve)
    if curve.origin == "connect" and low:
        joint = float(_by_formula(curve, np.array([low]))[0])
        if y / joint < 1:
            return low * y / joint
    if curve.curve == "piecewise":
        amounts, responses = _corners(curve)
        order = np.argsort(responses)
        return float(_through(responses[order], amounts[order], np.array([y]))[0])
    a, b = curve.coefficients[:2]
    try:
        match curve.curve:
            case "log":
                return math.exp((y - a) / b)
            case "exponential":
                return math.log(y / a) / b
            case "power":
                return math.pow(y / a, 1 / b)
            case "quadratic" | "cubic":
                return _polynomial_root(curve, y)
    except (ValueError, OverflowError, ZeroDivisionError):
        return None
    return (y - a) / b


def _polynomial_root(curve: Curve, y: float) -> float | None:
    """Bisect between the turning points on either side of the standards."""
    low, high = span(curve)
    turns = _turning_points(curve)
    left = max([-_FARTHEST * high, *(turn for turn in turns if turn <= low)])
    right = min([_FARTHEST * high, *(turn for turn in turns if turn >= high)])
    if "falling" in curve.flags:
        left, right = right, left
    if not _horner(curve.coefficients, left) <= y <= _horner(curve.coefficients, right):
        return None
    while abs(right - left) > 1e-15 * max(abs(left), abs(right), ROUNDING * high):
        middle = (left + right) / 2
        left, right = (middle, right) if _horner(curve.coefficients, middle) < y else (left, middle)
    return (left + right) / 2


def _horner(coefficients: Sequence[float], x: float) -> float:
    total = 0.0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total
