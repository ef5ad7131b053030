"""Automatic parameters, from the signal's own peak widths, noise and drift."""

from __future__ import annotations

import numpy as np

from chromd.engine.integration.filters import bunched, scale_for, slopes
from chromd.engine.integration.settings import IntegrationSettings
from chromd.engine.integration.trace import NORMAL_MEDIAN, Trace, median
from chromd.engine.signals import Floats

SLOPE_NOISE = 4.0
DRIFT = 1.0
DRIFT_Q = 0.5
HEIGHT_NOISE = 8.0
QUIET = 0.25
WIDTH_Q = 0.25
WIDTH_K = 1.0
REL = 1e-5
TALL = 0.02
SURVEYED = 12
BLOCK = 3


def complete(trace: Trace, settings: IntegrationSettings) -> IntegrationSettings:
    """Fill in what the method leaves out."""
    width = settings.peak_width_min or _rounded(_typical_width(trace) * trace.step)
    values = {"peak_width_min": width, "area_reject": settings.area_reject or 0.0}
    points = min(width / trace.step, trace.values.size)
    if settings.slope_sensitivity is None:
        values["slope_sensitivity"] = _rounded(_sensitivity(trace, points))
    if settings.height_reject is None:
        values["height_reject"] = _rounded(HEIGHT_NOISE * _noise(trace, points))
    return settings.model_copy(update=values)


def _rounded(value: float) -> float:
    return float(value)


def _typical_width(trace: Trace) -> float:
    """Width at half height, in samples, of the narrower among the tallest peaks."""
    values = trace.values
    inner = values[1:-1]
    tops = np.flatnonzero((inner > values[:-2]) & (inner >= values[2:])) + 1
    from scipy.signal import find_peaks
    tops, info = find_peaks(values, prominence=max(10 * trace.jitter, TALL*0.1*np.ptp(values)), width=0)
    if not tops.size:
        return max(values.size / 200, 10.0)
    order = np.argsort(-info["prominences"])[:SURVEYED]
    order = order[info["prominences"][order] >= TALL * info["prominences"].max()]
    return WIDTH_K * float(np.quantile(info["widths"][order], WIDTH_Q))


def _quiet_scatter(values: Floats, block: int) -> float:
    """Standard deviation about a straight line, in the quieter blocks."""
    block = min(block, values.size)
    if block < 3:
        return 0.0
    blocks = values[: values.size // block * block].reshape(-1, block)
    x = np.arange(block) - (block - 1) / 2
    residuals = blocks - blocks.mean(axis=1, keepdims=True) - np.outer(blocks @ x / (x @ x), x)
    return float(np.quantile(np.sqrt((residuals**2).sum(axis=1) / (block - 2)), QUIET))


def _noise(trace: Trace, points: float) -> float:
    return max(_quiet_scatter(trace.values, max(round(BLOCK * points), 12)), trace.jitter)


def _sensitivity(trace: Trace, points: float) -> float:
    scale = scale_for(points)
    slope = slopes(trace, scale)
    noise = _quiet_scatter(slope, max(round(BLOCK * points / scale.bunch), 12))
    drift = float(np.quantile(np.abs(slope), DRIFT_Q)) if slope.size else 0
    least = REL * float(np.ptp(trace.values)) / (points * trace.step)
    return max(SLOPE_NOISE * noise + DRIFT * drift, least) or 1.0
