"""Noise, drift and wander in a range of baseline."""

from __future__ import annotations

import numpy as np

from chromd.engine.signals import Floats, Signal
from chromd.engine.suitability.records import NoiseRange

# What ASTM E 685 asks of a cycle, and so the least for any range.
FEWEST_POINTS = 7
CYCLE_OVERLAP = 0.1
# Times that differ by less than this, in minutes, differ by rounding.
ROUNDING_MIN = 1e-9


def samples_in(signal: Signal, start: float, end: float) -> tuple[Floats, Floats]:
    """The times and values from start to end, both included."""
    inside = slice(*signal.time_min.searchsorted([start - ROUNDING_MIN, end + ROUNDING_MIN]))
    return signal.time_min[inside], signal.values[inside]


def about_line(time: Floats, values: Floats) -> tuple[Floats, float]:
    """The residuals from the least-squares line, and its slope per minute."""
    x, y = time - time.mean(), values - values[0]
    y -= y.mean()
    slope = float(x @ y / (x @ x))
    return y - slope * x, slope


def peak_to_peak(time: Floats, values: Floats) -> float:
    """The span of the values, once their drift is taken off."""
    return float(np.ptp(about_line(time, values)[0]))


def measure_range(signal: Signal, start: float, end: float) -> NoiseRange | None:
    """Every kind of noise in a range, or None if it holds too few samples."""
    time, values = samples_in(signal, start, end)
    if time.size < FEWEST_POINTS:
        return None
    residuals, slope = about_line(time, values)
    astm, wander = _by_cycles(signal, start, end)
    return NoiseRange(
        start_min=start,
        end_min=end,
        six_sigma=6 * float(residuals @ residuals / (time.size - 2)) ** 0.5,
        peak_to_peak=float(np.ptp(residuals)),
        astm=astm,
        wander=wander,
        drift_per_h=60 * slope,
    )


def _cycle_min(length_min: float) -> float | None:
    """The cycles of long-term, short-term and very short-term noise."""
    if length_min > 60 + ROUNDING_MIN:
        return 10.0
    if length_min >= 10 - ROUNDING_MIN:
        return 1.0
    return 0.1 if length_min >= 1 - ROUNDING_MIN else None


def _by_cycles(signal: Signal, start: float, end: float) -> tuple[float | None, float | None]:
    """The ASTM noise and the wander. Cycles that a gap has emptied are left out, if few."""
    cycle = _cycle_min(end - start)
    if cycle is None:
        return None, None
    stride = (1 - CYCLE_OVERLAP) * cycle
    count = int((end - start - cycle + ROUNDING_MIN) / stride) + 1
    if count > signal.values.size:
        return None, None
    cycles = [samples_in(signal, at, at + cycle) for at in start + stride * np.arange(count)]
    full = [(time, values) for time, values in cycles if time.size >= FEWEST_POINTS]
    if 2 * len(full) <= count:
        return None, None
    means = np.array([(time.mean(), values.mean()) for time, values in full])
    return float(np.mean([peak_to_peak(*one) for one in full])), peak_to_peak(*means.T)
