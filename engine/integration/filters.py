"""Bunching, the three recognition filters, and what they add to the slope accumulators."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chromd.engine.integration.trace import Trace
from chromd.engine.signals import Floats

CURVATURE = 1.0
SENS = 1.0
T1 = 9.0
T2 = 14.0
T3 = 24.0


class Filter(NamedTuple):
    """A recognition filter and its accumulator increments."""

    points: int
    """Bunched points that the slope is fitted to."""
    steep: int
    """Gained on a slope in the accumulator's direction; the rise one loses it on a fall."""
    curved: int
    """Gained on a bend in the accumulator's direction, and lost on the opposite bend."""
    rise_flat: int
    fall_flat: int
    fall_rising: int


FILTERS = (
    Filter(points=2, steep=8, curved=0, rise_flat=-4, fall_flat=-11, fall_rising=-28),
    Filter(points=4, steep=5, curved=2, rise_flat=-2, fall_flat=-7, fall_rising=-18),
    Filter(points=8, steep=3, curved=1, rise_flat=-1, fall_flat=-4, fall_rising=-11),
)


class Scale(NamedTuple):
    """How the signal is looked at: samples to a bunch, and the filter."""

    bunch: int
    filter: Filter


@dataclass(frozen=True, eq=False)
class Increments:
    """What each bunched point adds to the two accumulators; lists, which loop fastest."""

    scale: Scale
    rise: list[int]
    fall: list[int]


def scale_for(width_points: float) -> Scale:
    """The bunching and filter that suit peaks so many samples wide."""
    if width_points < T1:
        return Scale(1, FILTERS[0])
    bunch = 1
    while width_points > T3 * bunch:
        bunch *= 2
    return Scale(bunch, FILTERS[1 if width_points < T2 * bunch else 2])


def bunched(values: Floats, bunch: int) -> Floats:
    """Means of whole bunches."""
    means: Floats = values[: values.size // bunch * bunch].reshape(-1, bunch).mean(axis=1)
    return means


def slopes(trace: Trace, scale: Scale) -> Floats:
    """The filter's slope at each bunched point, in unit per minute; 0 where it does not fit."""
    points = scale.filter.points
    time, values = bunched(trace.time, scale.bunch), bunched(trace.values, scale.bunch)
    slope = np.zeros(values.size)
    if values.size >= points:
        weights = np.arange(points) - (points - 1) / 2
        fitted = np.correlate(values, weights) / np.correlate(time - time[0], weights)
        slope[points // 2 : points // 2 + fitted.size] = fitted
    return slope


def _curvatures(trace: Trace, scale: Scale) -> Floats:
    """The change of slope across the filter, which makes it comparable with the sensitivity."""
    reach = scale.filter.points // 2
    time, values = bunched(trace.time, scale.bunch), bunched(trace.values, scale.bunch)
    curvature = np.zeros(values.size)
    if values.size > 2 * reach:
        chords = (values[reach:] - values[:-reach]) / (time[reach:] - time[:-reach])
        curvature[reach:-reach] = chords[reach:] - chords[:-reach]
    return curvature * CURVATURE


def increments(trace: Trace, scale: Scale, sensitivity: float) -> Increments:
    """Compare slope and curvature with the sensitivity at every bunched point."""
    sensitivity *= SENS
    slope, curvature, steps = slopes(trace, scale), _curvatures(trace, scale), scale.filter
    rising, falling = slope > sensitivity, slope < -sensitivity
    bend = steps.curved * np.sign(curvature).astype(int) * (np.abs(curvature) > sensitivity)
    rise = np.where(rising, steps.steep, np.where(falling, -steps.steep, steps.rise_flat))
    fall = np.where(falling, steps.steep, np.where(rising, steps.fall_rising, steps.fall_flat))
    return Increments(scale, (rise + bend).tolist(), (fall - bend).tolist())
