"""What it takes to draw a curve, from its record alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from chromd.engine.calibration.curves import Array, response_at, span
from chromd.engine.calibration.fitting import is_logarithmic, regression_of, terms_at
from chromd.engine.calibration.records import Curve

# A wider band is far outside any plot, and would overflow.
_WIDEST_LOG_BAND = 50.0
_DEVIATIONS = {"sd": 1, "2sd": 2, "3sd": 3}


@dataclass(frozen=True)
class CurveData:
    """A curve's line and band. The points and residuals are in ``Curve.points``.

    Attributes:
        x: Amounts, rising. Empty, like ``y``, where the points give no curve.
        lower: The band's edge at each ``x``, or None where no scatter is left to estimate it.
        band_label: Such as "95 % confidence band".
    """

    x: Array
    y: Array
    lower: Array | None = None
    upper: Array | None = None
    band_label: str | None = None


def curve_data(curve: Curve, steps: int = 200) -> CurveData:
    """The line through the range of the standards, from zero where the origin takes part."""
    if curve.formula is None:
        return CurveData(np.empty(0), np.empty(0))
    low, high = span(curve)
    start = low if curve.origin == "ignore" and curve.curve != "average_response" else 0.0
    x = np.union1d(np.linspace(start, high, steps), [point.amount for point in curve.points])
    y = response_at(curve, x)
    if curve.standard_error is None:
        return CurveData(x, y)
    if curve.band in _DEVIATIONS:
        times = _DEVIATIONS[curve.band]
        half = times * curve.standard_error
        return CurveData(x, y, y - half, y + half, f"± {times} SD")
    label = f"{curve.confidence_percent:g} % {curve.band} band"
    halves = _half_widths(curve, np.maximum(x, low) if curve.origin == "connect" else x)
    if is_logarithmic(curve):
        factor = np.exp(np.minimum(halves, _WIDEST_LOG_BAND))
        return CurveData(x, y, y / factor, y * factor, label)
    if curve.origin == "connect" and low:
        halves *= np.minimum(x / low, 1.0)
    return CurveData(x, y, y - halves, y + halves, label)


def _half_widths(curve: Curve, x: Array) -> Array:
    """On the scale that the curve was fitted on."""
    from scipy.special import stdtrit

    regression = regression_of(curve)
    coefficients, spread = regression.solve()
    residuals = regression.target - regression.terms @ coefficients
    variance = regression.weights @ residuals**2 / regression.freedom
    leverage = np.sum((terms_at(curve, x) @ spread) ** 2, axis=1)
    if curve.band == "prediction":  # A new injection scatters as the standards beside it do.
        amounts = np.array([point.amount for point in curve.points])
        order = np.argsort(amounts)
        leverage += np.interp(x, amounts[order], 1 / regression.weights[order])
    t = stdtrit(regression.freedom, 0.5 + curve.confidence_percent / 200)
    return np.asarray(t * np.sqrt(variance * leverage), dtype=np.float64)
