"""Bunching, the three recognition filters, and what they add to the slope accumulators."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chromd.engine.integration.timetable import Timetable
from chromd.engine.integration.trace import Trace
from chromd.engine.signals import Floats

# The share of a change of slope that is compared with the sensitivity. No manual states it;
# this value reproduces most of ChemStation's valleys.
CURVATURE_WEIGHT = 0.5


class Filter(NamedTuple):
    """A recognition filter and its accumulator increments.

    Attributes:
        reach: The slope runs from the mean of so many bunched points to that of the next so many.
        widths: The peak widths, in bunched points, that it serves. The filters' ranges overlap,
            so that a width near a boundary does not switch them to and fro.
        steep: Gained on a slope in the accumulator's direction. A fall costs the rise as much.
        curved: Gained on a bend in the accumulator's direction, and lost on the opposite bend.
        rise_flat: Added to the rise accumulator on a flat signal.
        fall_flat: Added to the fall accumulator on a flat signal.
        fall_rising: Added to the fall accumulator on a rising signal.
    """

    reach: int
    widths: tuple[int, int]
    steep: int
    curved: int
    rise_flat: int
    fall_flat: int
    fall_rising: int


FINE = Filter(1, (0, 10), steep=8, curved=0, rise_flat=-4, fall_flat=-28, fall_rising=-11)
MEDIUM = Filter(2, (8, 16), steep=5, curved=2, rise_flat=-2, fall_flat=-18, fall_rising=-7)
COARSE = Filter(4, (12, 24), steep=3, curved=1, rise_flat=-1, fall_flat=-11, fall_rising=-4)


class Scale(NamedTuple):
    """How the signal is looked at: samples to a bunch, and the filter."""

    bunch: int
    filter: Filter

    def suits(self, width_points: float) -> bool:
        least, most = self.filter.widths
        return least <= width_points / self.bunch <= most


@dataclass(frozen=True, eq=False)
class Filtered:
    """The signal at one scale.

    Attributes:
        values: The bunched points.
        rise: What each point adds to the rise accumulator; bytes, which are small and loop fast.
        fall: The same for the fall accumulator.
        troughs: The times at which the slope passes upwards through zero.
        trough_values: The bunched point in the middle of the filter at each of those times.
    """

    scale: Scale
    values: Floats
    rise: Sequence[int]
    fall: Sequence[int]
    troughs: Floats
    trough_values: Floats


def scale_for(width_points: float) -> Scale:
    """The bunching and filter for peaks so many samples wide; an overlap splits at its middle."""
    if width_points < 9:
        return Scale(1, FINE)
    bunch = 1
    while width_points >= 20 * bunch:
        bunch *= 2
    return Scale(bunch, MEDIUM if width_points < 14 * bunch else COARSE)


def bunched(values: Floats, bunch: int) -> Floats:
    """Means of whole bunches."""
    return np.add.reduceat(values, np.arange(0, values.size, bunch))[: values.size // bunch] / bunch


def slopes(time: Floats, values: Floats, reach: int) -> Floats:
    """The slope, in unit per minute, of the points up to each point; 0 where there are too few."""
    slope = np.zeros(values.size)
    if values.size >= 2 * reach:
        weights = np.repeat([-1.0, 1.0], reach)
        slope[2 * reach - 1 :] = np.correlate(values, weights) / np.correlate(time, weights)
    return slope


def apply_filter(trace: Trace, scale: Scale, timetable: Timetable) -> Filtered:
    """Compare slope and curvature with the sensitivity at every bunched point."""
    time, values = bunched(trace.time, scale.bunch), bunched(trace.values, scale.bunch)
    steps, sensitivity = scale.filter, timetable.sensitivities(time)
    slope, curvature = slopes(time, values, steps.reach), _curvatures(time, values, steps.reach)
    rising, falling = slope > sensitivity, slope < -sensitivity
    bend = steps.curved * np.sign(curvature).astype(int) * (np.abs(curvature) > sensitivity)
    rise = np.where(rising, steps.steep, np.where(falling, -steps.steep, steps.rise_flat)) + bend
    fall = np.where(falling, steps.steep, np.where(rising, steps.fall_rising, steps.fall_flat))

    i = np.flatnonzero((slope[:-1] < 0) & (slope[1:] >= 0))
    # A slope belongs to the middle of its window.
    zeros = i + slope[i] / (slope[i] - slope[i + 1]) - steps.reach + 0.5
    troughs = np.interp(zeros, np.arange(time.size), time), values[i + 1 - steps.reach]
    return Filtered(
        scale, values, rise.astype(np.int8).data, (fall - bend).astype(np.int8).data, *troughs
    )


def _curvatures(time: Floats, values: Floats, reach: int) -> Floats:
    """The change of slope across the filter, which makes it comparable with the sensitivity."""
    curvature = np.zeros(values.size)
    if values.size > 2 * reach:
        chords = (values[reach:] - values[:-reach]) / (time[reach:] - time[:-reach])
        curvature[2 * reach :] = CURVATURE_WEIGHT * (chords[reach:] - chords[:-reach])
    return curvature
