"""How noisy a signal is, read from the signal itself."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromd.engine.integration.filters import bunched, scale_for, slopes
from chromd.engine.integration.lobes import NOISE_SPAN, troughs
from chromd.engine.integration.trace import NORMAL_MEDIAN, Trace, median, quantile
from chromd.engine.signals import Floats

# Noise is read in blocks of one peak width but at least so many points,
BLOCK_POINTS = 12
# at this quantile of the blocks, since peaks may fill most of a run.
QUIET = 0.1
# Blocks this many times longer hold peaks, not noise, if they scatter this many times more.
LONG_BLOCKS = 5
LONG_NOISE = 5.0
# The least noise assumed, as a share of the signal's range: finer than any converter.
FINEST = 1e-8
# Drift reaches this many times the slope's noise, plus this quantile of the slope's size.
DRIFT_NOISE = 2.0
DRIFT_QUANTILE = 0.25
# A bend of so many standard deviations is more than noise makes.
OUTSTANDING = 6.0
# Fewer bends than this give no standard deviation.
FEWEST_BENDS = 24
# The valleys of noise scatter by at least this share of the signal's own scatter,
RAGGED_VALLEYS = 0.3
# and by this share of what its tops do. The valleys between peaks line up on a baseline.
EVEN_SIDES = 0.45
FEWEST_VALLEYS = 3


def least_noise(trace: Trace) -> float:
    """Even a signal that sits on one digit for minutes is uncertain by its last digit."""
    steps = np.abs(np.diff(trace.values))
    # Only a signal that often repeats a reading is limited by its digits.
    coarse = 0 < np.count_nonzero(steps) < 0.75 * steps.size
    digit = float(steps[steps > 0].min()) if coarse else 0.0
    return max(trace.jitter, digit / 12**0.5, FINEST * float(np.ptp(trace.values)))


def quiet_noise(values: Floats, points: float) -> float:
    """A detector's filter leaves noise that only long blocks show, if some are free of peaks."""
    short = quiet_scatter(values, points)
    long = quiet_scatter(values, LONG_BLOCKS * max(points, BLOCK_POINTS))
    return max(short, long if long < LONG_NOISE * short else 0.0)


def quiet_scatter(values: Floats, width_points: float) -> float:
    """Standard deviation about a straight line, in the quieter blocks."""
    block = max(round(width_points), BLOCK_POINTS)
    if values.size < 3 * block:
        return 0.0
    residuals = _about_lines(values[: values.size // block * block].reshape(-1, block))
    squares = np.einsum("ij,ij->i", residuals, residuals)
    return quantile(np.sqrt(squares / (block - 2)), QUIET)


def _about_lines(blocks: Floats) -> Floats:
    x = np.arange(blocks.shape[1]) - (blocks.shape[1] - 1) / 2
    residuals: Floats = blocks - blocks.mean(axis=1, keepdims=True)
    residuals -= np.outer(blocks @ x / (x @ x), x)
    return residuals


class Slopes(NamedTuple):
    """In unit per minute: the noise of the filter's slope, and what it reaches with no peak."""

    noise: float
    drift: float


def slope_survey(trace: Trace, points: float) -> Slopes:
    """Read the slopes of the quieter part of a run, with the filter for peaks so wide."""
    bunch, steps = scale_for(min(points, trace.values.size - 1))
    slope = slopes(bunched(trace.time, bunch), bunched(trace.values, bunch), steps.reach)
    slope = slope[2 * steps.reach - 1 :]
    noise = quiet_scatter(slope, points / bunch)
    size = quantile(np.abs(slope), DRIFT_QUANTILE) if noise else 0.0
    return Slopes(noise, DRIFT_NOISE * noise + size)


def pure_noise(trace: Trace) -> float:
    """The standard deviation of a signal that is nothing but noise, however smooth; else 0.

    In such a signal no bend stands out at any scale, and the valleys are as ragged as the tops.
    """
    values = trace.values
    while values.size >= FEWEST_BENDS:
        bends = np.abs(np.diff(values, 2))
        if bends.max() > OUTSTANDING * median(bends) / NORMAL_MEDIAN:
            return 0.0
        values = bunched(values, 2)
    level = _about_lines(trace.values[np.newaxis])[0]
    scatter = float(level.std())
    swing = min(NOISE_SPAN * trace.jitter, scatter)
    valleys, tops = (level[list(troughs(side, swing))] for side in (level, -level))
    if min(valleys.size, tops.size) < FEWEST_VALLEYS:
        return 0.0
    ragged = valleys.std() > max(RAGGED_VALLEYS * scatter, EVEN_SIDES * tops.std())
    return scatter if ragged else 0.0
