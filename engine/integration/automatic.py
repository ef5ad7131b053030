"""Automatic parameters, from the signal's own peak widths, noise and drift."""

from __future__ import annotations

import numpy as np

from chromd.engine.integration.noise import least_noise, pure_noise, quiet_noise, slope_survey
from chromd.engine.integration.settings import IntegrationSettings
from chromd.engine.integration.trace import Trace, quantile
from chromd.engine.signals import Floats

# Widths are taken from at most so many of the most prominent peaks,
SURVEYED = 12
# which stand this many standard deviations clear of the noise.
SURVEY_NOISE = 12.0
# The survey looks at the extremes of so many blocks, however long the run.
SURVEY_BLOCKS = 1024
# The width is at most this many times that of the narrowest of them that is not a spike.
WIDEST_FILTER = 3.0
SPIKE_POINTS = 5
# With no peak to measure, a run is taken to have room for so many.
PEAK_CAPACITY = 200
# The sensitivity is this many times the slope's noise: low enough to see every shallow valley.
SLOPE_NOISE = 0.9
# Noise is about 6 standard deviations from peak to peak; a peak must stand clear of that.
HEIGHT_NOISE = 15.0
# Detectors' noise is up to some 25 times what differs from sample to sample. Where the quietest
# stretches scatter this many times more, they hold peaks.
CROWDED = 50.0
CROWDED_WARNING = (
    "no stretch of baseline shows the noise, so peaks may have been missed;"
    " give height_reject, slope_sensitivity and peak_width_min in a method"
)


def complete(trace: Trace, settings: IntegrationSettings) -> tuple[IntegrationSettings, list[str]]:
    """Fill in what the method leaves out, and warn where that is guesswork.

    Nothing depends on the signal's unit or offset.
    """
    values, warnings = {"area_reject": settings.area_reject or 0.0}, []
    if None in (settings.peak_width_min, settings.slope_sensitivity, settings.height_reject):
        least = least_noise(trace)
        width = settings.peak_width_min or _typical_width(trace, least) * trace.step
        values["peak_width_min"] = width
        points = min(width / trace.step, trace.values.size - 1)
        if settings.slope_sensitivity is None:
            values["slope_sensitivity"] = _sensitivity(trace, points, least)
        if settings.height_reject is None:
            noise = max(quiet_noise(trace.values, points), least, pure_noise(trace))
            values["height_reject"] = HEIGHT_NOISE * noise
            warnings += [CROWDED_WARNING] * (noise > CROWDED * least)
    return settings.model_copy(update=values), warnings


def _typical_width(trace: Trace, noise: float) -> float:
    """Width at half height, in samples, of the narrower among the tallest peaks."""
    values = trace.values
    block = -(-values.size // SURVEY_BLOCKS)
    starts = np.arange(0, values.size, block)
    highs, lows = np.maximum.reduceat(values, starts), np.minimum.reduceat(values, starts)
    before = _bases(highs, lows, past_equals=False)
    after = _bases(highs[::-1], lows[::-1], past_equals=True)[::-1]
    heights = highs - np.maximum(before, after)
    order = np.argsort(-heights, kind="stable")[:SURVEYED]
    order = order[heights[order] > SURVEY_NOISE * noise]
    if not order.size:
        return max(values.size / PEAK_CAPACITY, 10.0)
    # Measured against the third tallest, since the first two may be solvent.
    order = order[heights[order] >= heights[order[:3][-1]] / 5]
    widths = []
    for i in order:
        top = starts[i] + values[starts[i] : starts[i] + block].argmax()
        below = values < highs[i] - heights[i] / 2
        widths.append(below[top::-1].argmax() + below[top:].argmax() - 1)
    # Swells of the baseline may outnumber the peaks, and must not smooth them away.
    narrowest = min((width for width in widths if width >= SPIKE_POINTS), default=np.inf)
    return float(max(min(quantile(np.array(widths, float), 0.25), WIDEST_FILTER * narrowest), 1))


def _bases(highs: Floats, lows: Floats, *, past_equals: bool) -> Floats:
    """For each block, the lowest point between it and the last higher one; infinite if none."""
    bases = []
    standing: list[tuple[float, float]] = []
    for high, low in zip(highs.tolist(), lows.tolist(), strict=True):
        base = np.inf
        while standing and (standing[-1][0] < high or (past_equals and standing[-1][0] == high)):
            passed = standing.pop()[1]
            if passed < base:
                base = passed
        bases.append(base)
        standing.append((high, low if low < base else base))
    return np.array(bases)


def _sensitivity(trace: Trace, points: float, floor: float) -> float:
    noise = slope_survey(trace, points).noise
    # On a perfectly flat signal any sensitivity finds the same nothing.
    return max(SLOPE_NOISE * noise, floor / (points * trace.step)) or 1.0
