"""Automatic parameters, from the signal's own peak widths, noise and drift."""

from __future__ import annotations

import numpy as np

from chromd.engine.integration.filters import bunched, scale_for, slopes
from chromd.engine.integration.settings import IntegrationSettings
from chromd.engine.integration.trace import Trace
from chromd.engine.signals import Floats

# Widths are taken from at most so many of the most prominent peaks,
SURVEYED = 12
# which stand this many standard deviations clear of the noise.
SURVEY_NOISE = 12.0
# The survey looks at the extremes of so many blocks, however long the run.
SURVEY_BLOCKS = 1024
# With no peak to measure, a run is taken to have room for so many.
PEAK_CAPACITY = 200
# Noise is read in blocks of one peak width but at least so many points,
BLOCK_POINTS = 12
# at this quantile of the blocks, since peaks may fill most of a run.
QUIET = 0.1
# Blocks this many times longer hold peaks, not noise, if they scatter this many times more.
LONG_BLOCKS = 5
LONG_NOISE = 5.0
# The sensitivity is this many times the slope's noise, plus this quantile of the slope's size.
SLOPE_NOISE = 2.0
DRIFT_QUANTILE = 0.25
# Noise is about 6 standard deviations from peak to peak; a peak must stand clear of that.
HEIGHT_NOISE = 10.0
# The least noise assumed, as a share of the signal's range: finer than any converter.
FINEST = 1e-8


def complete(trace: Trace, settings: IntegrationSettings) -> IntegrationSettings:
    """Fill in what the method leaves out. Nothing depends on the signal's unit or offset."""
    width = settings.peak_width_min or _typical_width(trace) * trace.step
    values = {"peak_width_min": width, "area_reject": settings.area_reject or 0.0}
    points = min(width / trace.step, trace.values.size - 1)
    if settings.slope_sensitivity is None:
        values["slope_sensitivity"] = _sensitivity(trace, points)
    if settings.height_reject is None:
        values["height_reject"] = HEIGHT_NOISE * _noise(trace, points)
    return settings.model_copy(update=values)


def _noise(trace: Trace, points: float) -> float:
    """A detector's filter leaves noise that only long blocks show, if some are free of peaks."""
    short = _quiet_scatter(trace.values, points)
    long = _quiet_scatter(trace.values, LONG_BLOCKS * max(points, BLOCK_POINTS))
    return max(short, long if long < LONG_NOISE * short else 0.0, _least_noise(trace))


def _least_noise(trace: Trace) -> float:
    """Even a signal that sits on one digit for minutes is uncertain by its last digit."""
    steps = np.abs(np.diff(trace.values))
    # Only a signal that often repeats a reading is limited by its digits.
    coarse = 0 < np.count_nonzero(steps) < 0.75 * steps.size
    digit = float(steps[steps > 0].min()) if coarse else 0.0
    return max(trace.jitter, digit / 12**0.5, FINEST * float(np.ptp(trace.values)))


def _typical_width(trace: Trace) -> float:
    """Width at half height, in samples, of the narrower among the tallest peaks."""
    values = trace.values
    block = -(-values.size // SURVEY_BLOCKS)
    starts = np.arange(0, values.size, block)
    highs, lows = np.maximum.reduceat(values, starts), np.minimum.reduceat(values, starts)
    before = _bases(highs, lows, past_equals=False)
    after = _bases(highs[::-1], lows[::-1], past_equals=True)[::-1]
    heights = highs - np.maximum(before, after)
    order = np.argsort(-heights, kind="stable")[:SURVEYED]
    order = order[heights[order] > SURVEY_NOISE * _least_noise(trace)]
    if not order.size:
        return max(values.size / PEAK_CAPACITY, 10.0)
    # Measured against the third tallest, since the first two may be solvent.
    order = order[heights[order] >= heights[order[:3][-1]] / 5]
    widths = []
    for i in order:
        top = starts[i] + values[starts[i] : starts[i] + block].argmax()
        below = values < highs[i] - heights[i] / 2
        widths.append(below[top::-1].argmax() + below[top:].argmax() - 1)
    return max(float(np.quantile(widths, 0.25)), 1.0)


def _bases(highs: Floats, lows: Floats, *, past_equals: bool) -> Floats:
    """For each block, the lowest point between it and the last higher one; infinite if none."""
    bases = []
    standing: list[tuple[float, float]] = []
    for high, low in zip(highs.tolist(), lows.tolist(), strict=True):
        base = np.inf
        while standing and (standing[-1][0] < high or (past_equals and standing[-1][0] == high)):
            base = min(base, standing.pop()[1])
        bases.append(base)
        standing.append((high, min(base, low)))
    return np.array(bases)


def _quiet_scatter(values: Floats, width_points: float) -> float:
    """Standard deviation about a straight line, in the quieter blocks."""
    block = max(round(width_points), BLOCK_POINTS)
    if values.size < 3 * block:
        return 0.0
    blocks = values[: values.size // block * block].reshape(-1, block)
    x = np.arange(block) - (block - 1) / 2
    residuals = blocks - blocks.mean(axis=1, keepdims=True) - np.outer(blocks @ x / (x @ x), x)
    return float(np.quantile(np.sqrt((residuals**2).sum(axis=1) / (block - 2)), QUIET))


def _sensitivity(trace: Trace, points: float) -> float:
    scale = scale_for(points)
    bunch, reach = scale.bunch, scale.filter.reach
    slope = slopes(bunched(trace.time, bunch), bunched(trace.values, bunch), reach)[2 * reach - 1 :]
    noise = _quiet_scatter(slope, points / bunch)
    drift = float(np.quantile(np.abs(slope), DRIFT_QUANTILE)) if noise else 0.0
    least = _least_noise(trace) / (points * trace.step)
    # On a perfectly flat signal any sensitivity finds the same nothing.
    return max(SLOPE_NOISE * noise + drift, least) or 1.0
