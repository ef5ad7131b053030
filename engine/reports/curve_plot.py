"""A calibration curve with its points and band, beside its residuals."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from chromd.engine.calibration.plotting import curve_data
from chromd.engine.calibration.records import Curve
from chromd.engine.reports.chromatogram import BASELINE, DPI, FAINT, SHADES, TRACE, fitted

LONGEST_AXIS_LABEL = 44
# Residuals of a perfect fit are rounding errors, which a scale of their own would blow up.
LEAST_RESIDUAL_SCALE_PERCENT = 0.1


def curve_figure(curve: Curve, amount_label: str, response_label: str) -> Figure:
    """Points that were carried over from before are hollow."""
    figure = Figure(figsize=(8.0, 2.5), dpi=DPI)
    margins = {"left": 0.11, "right": 0.98, "top": 0.93, "bottom": 0.17, "wspace": 0.28}
    line, residuals = figure.subplots(1, 2, sharex=True, width_ratios=(3, 2), gridspec_kw=margins)
    data = curve_data(curve)
    if data.lower is not None and data.upper is not None:
        line.fill_between(data.x, data.lower, data.upper, color=SHADES[0], label=data.band_label)
    line.plot(data.x, data.y, color=TRACE, linewidth=0.8, gid="curve")
    for is_old, label in ((False, "Standards"), (True, "Carried over")):
        if points := [point for point in curve.points if point.carried_over == is_old]:
            look = {"mec": BASELINE, "mfc": "white" if is_old else BASELINE}
            amounts = [point.amount for point in points]
            (dots,) = line.plot(amounts, [p.response for p in points], "o", ms=3.5, label=label)
            errors = [
                float("nan") if p.residual_percent is None else p.residual_percent for p in points
            ]
            for each in (dots, *residuals.plot(amounts, errors, "o", ms=3.5)):
                each.set(**look)
    line.legend(fontsize=7, frameon=False)
    residuals.axhline(0, color=FAINT, linewidth=0.6)
    largest = max(
        LEAST_RESIDUAL_SCALE_PERCENT, *(abs(p.residual_percent or 0) for p in curve.points)
    )
    residuals.set_ylim(-1.25 * largest, 1.25 * largest)
    _label(line, amount_label, response_label)
    _label(residuals, amount_label, "Residual (%)")
    return figure


def _label(axes: Axes, x: str, y: str) -> None:
    axes.set_xlabel(fitted(x, LONGEST_AXIS_LABEL), size=8, parse_math=False)
    axes.set_ylabel(fitted(y, LONGEST_AXIS_LABEL), size=8, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=7)
    axes.ticklabel_format(useOffset=False)
