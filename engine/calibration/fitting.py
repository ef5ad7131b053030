"""Weighted least squares through a curve's points, and the figures that judge the fit."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from chromd.engine.calibration.curves import Array, direction, response_at
from chromd.engine.calibration.records import Curve, CurveFlag

FORMULAS = {
    "linear": "y = a + b*x",
    "quadratic": "y = a + b*x + c*x^2",
    "cubic": "y = a + b*x + c*x^2 + d*x^3",
    "piecewise": "straight lines from point to point",
    "log": "y = a + b*ln(x)",
    "exponential": "y = a*exp(b*x)",
    "power": "y = a*x^b",
    "average_response": "y = b*x",
}
_DEGREES = {"quadratic": 2, "cubic": 3}
# Past this, amounts are so nearly equal that rounding, not the data, would set the coefficients.
_WORST_CONDITION = 1e12


class _NoCurveError(Exception):
    def __init__(self, flag: CurveFlag) -> None:
        self.flag = flag


@dataclass(frozen=True)
class Regression:
    """A curve's points as a linear problem: ``target = terms @ coefficients``."""

    terms: Array
    target: Array
    weights: Array

    @property
    def freedom(self) -> int:
        """Points less coefficients."""
        return int(self.terms.shape[0] - self.terms.shape[1])

    def solve(self) -> tuple[Array, Array]:
        """The coefficients, and a matrix S such that ``S @ S.T`` is their unscaled covariance.

        Each column is scaled to one first, so the units of the amounts cost no digits.
        """
        root = np.sqrt(self.weights)
        weighted = self.terms * root[:, None]
        scale = np.abs(weighted).max(axis=0)
        left, singular, right = np.linalg.svd(weighted / scale, full_matrices=False)
        if singular[0] > _WORST_CONDITION * singular[-1]:
            raise _NoCurveError("too_few_points")
        spread = right.T / singular / scale[:, None]
        return spread @ (left.T @ (self.target * root)), spread


def terms_at(curve: Curve, x: Array) -> Array:
    """A row of the regression for each amount."""
    axis = np.log(x) if curve.curve in ("log", "power") else x
    powers = np.arange(1 if _is_forced(curve) else 0, _DEGREES.get(curve.curve, 1) + 1)
    return np.asarray(axis[:, None] ** powers, dtype=np.float64)


def is_logarithmic(curve: Curve) -> bool:
    """Whether it is fitted to the logarithms of the responses."""
    return curve.curve in ("exponential", "power")


def regression_of(curve: Curve) -> Regression:
    """The linear problem of a curve whose points have their weights."""
    x, y, weights = _with_origin(curve)
    if curve.curve == "average_response":
        weights = weights / x**2  # A mean of y/x is the line through the origin with these.
    return Regression(terms_at(curve, x), np.log(y) if is_logarithmic(curve) else y, weights)


@lru_cache(maxsize=4096)
def fit(bare: Curve) -> Curve:
    """Fill in all that follows from a curve's settings and points, or flag why nothing does."""
    try:
        with np.errstate(divide="raise", invalid="raise", over="raise", under="ignore"):
            return _fitted(bare)
    except _NoCurveError as failure:
        return bare.model_copy(update={"flags": (failure.flag, *bare.flags)})
    except (FloatingPointError, np.linalg.LinAlgError):
        return bare.model_copy(update={"flags": ("invalid_points", *bare.flags)})


def _fitted(bare: Curve) -> Curve:
    _check_count(bare)
    weighted = zip(bare.points, _weights(bare).tolist(), strict=True)
    points = tuple(point.model_copy(update={"weight": weight}) for point, weight in weighted)
    curve = bare.model_copy(update={"points": points, "formula": FORMULAS[bare.curve]})
    curve = curve.model_copy(update={"coefficients": _coefficients(curve)})
    on_curve = response_at(curve, np.array([point.amount for point in points])).tolist()
    points = tuple(
        point.model_copy(update={"fitted": at, "residual_percent": _percent(point.response, at)})
        for point, at in zip(points, on_curve, strict=True)
    )
    shape = {1: (), 0: ("not_monotonic",), -1: ("falling",)}[direction(curve)]
    flags = (*shape, *bare.flags)
    return curve.model_copy(update={"points": points, "flags": flags, **_statistics(curve)})


def _percent(value: float, reference: float) -> float | None:
    return 100 * (value - reference) / reference if reference else None


def _is_forced(curve: Curve) -> bool:
    return curve.origin == "force" or curve.curve == "average_response"


def _check_count(curve: Curve) -> None:
    """Replicates of one amount say nothing of a curve's shape, so they count once."""
    amounts = {point.amount for point in curve.points}
    joined = curve.curve == "piecewise" and curve.origin == "connect"
    if _is_forced(curve) or curve.origin == "include" or joined:
        amounts.add(0.0)
    if len(amounts) <= _DEGREES.get(curve.curve, 1):
        raise _NoCurveError("too_few_points")


def _weights(curve: Curve) -> Array:
    """Scaled so that the largest is 1, except a user's own."""
    if curve.weight == "user":
        return np.array([point.weight or 1.0 for point in curve.points])
    x, y, count = np.array([(p.amount, p.response, p.count) for p in curve.points]).T
    match curve.weight:
        case "equal":
            weights = np.ones_like(x)
        case "calibrations":
            weights = count
        case "1/calibrations":
            weights = 1 / count
        case "1/x" | "1/y":
            weights = 1 / (x if curve.weight == "1/x" else y)
        case "1/x2" | "1/y2":
            weights = (x if curve.weight == "1/x2" else y) ** -2.0
        case _:  # The logarithm's base cancels in the scaling.
            logarithms = np.log(x if curve.weight.endswith("(x)") else y)
            weights = logarithms.min() / logarithms
    if weights.min() <= 0:
        raise _NoCurveError("invalid_points")
    return np.asarray(weights / weights.max(), dtype=np.float64)


def _with_origin(curve: Curve) -> tuple[Array, Array, Array]:
    """Amounts, responses and weights. An included origin is a point of mean weight."""
    rows = np.array([(p.amount, p.response, p.weight) for p in curve.points], dtype=np.float64)
    if curve.origin == "include":
        rows = np.vstack([rows, (0.0, 0.0, rows[:, 2].mean())])
    return rows[:, 0], rows[:, 1], rows[:, 2]


def _coefficients(curve: Curve) -> tuple[float, ...]:
    if curve.curve == "piecewise":
        return ()
    solved, _ = regression_of(curve).solve()
    if is_logarithmic(curve):
        solved[0] = np.exp(solved[0])
    return (0.0, *solved.tolist()) if _is_forced(curve) else tuple(solved.tolist())


def _statistics(curve: Curve) -> dict[str, Any]:
    x, y, weights = _with_origin(curve)
    factors = y[x > 0] / x[x > 0]
    precise = len(factors) > 1 and factors.mean() > 0
    figures: dict[str, Any] = {
        "response_factor_rsd_percent": float(100 * factors.std(ddof=1) / factors.mean())
        if precise
        else None
    }
    if curve.curve == "piecewise":  # It meets every point, so nothing is left to judge it by.
        return figures
    on_curve = response_at(curve, x)
    squares = float(np.sum((y - on_curve) ** 2))
    count = len(x) + _is_forced(curve)
    freedom = count - _DEGREES.get(curve.curve, 1) - 1
    if freedom > 0:
        figures["residual_sd"] = (squares / (count - 2)) ** 0.5
        figures["standard_error"] = (squares / freedom) ** 0.5
    r = _correlation(y, on_curve, weights, centred=curve.origin != "force")
    return figures | {"r": r, "r_squared": None if r is None else r * r}


def _correlation(y: Array, on_curve: Array, weights: Array, *, centred: bool) -> float | None:
    if len(y) < 2 or not np.ptp(y):
        return None
    if centred:
        y, on_curve = (v - np.average(v, weights=weights) for v in (y, on_curve))
    spread = np.sqrt(weights @ y**2) * np.sqrt(weights @ on_curve**2)
    return float(np.clip(weights @ (y * on_curve) / spread, -1, 1)) if spread else None
