"""Widths and symmetry of a single peak."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chromd.engine.integration.outline import Outline, profile
from chromd.engine.integration.recognition import INFLECTION_WEIGHT
from chromd.engine.integration.settings import Technique
from chromd.engine.integration.trace import Trace
from chromd.engine.signals import Floats

# The chord that finds an inflection spans at least this many standard deviations of the noise,
# unless that would be more than a quarter of the peak's width.
CHORD_RISE = 200.0


@dataclass(frozen=True)
class Shape:
    """Widths in minutes; ``None`` where the peak does not come down far enough."""

    width: float | None
    symmetry: float | None
    width_50: float | None
    width_tangent: float | None
    tailing: float | None


SHAPELESS = Shape(None, None, None, None, None)


class _Flank(NamedTuple):
    """One side of a peak; distances are minutes from the apex."""

    area: float
    half_height: float | None
    twentieth_height: float | None
    inflection: float | None = None
    tangent_foot: float | None = None
    moment: float | None = None


def measure(trace: Trace, peak: Outline, area: float, technique: Technique) -> Shape:
    """Measure a peak of positive height, whose area is in unit x seconds."""
    time, above = profile(trace, peak)
    height, apex = peak.height, peak.apex.time
    width = area / 60 / height
    points = width / trace.step
    chord = max(1, round(points * min(0.25, CHORD_RISE * trace.jitter / height)))
    before, after = time.searchsorted(apex), time.searchsorted(apex, "right")
    front = _flank(apex - time[:before][::-1], above[:before][::-1], height, chord)
    rear = _flank(time[after:] - apex, above[after:], height, chord)

    symmetry = front.area / rear.area if front.area > 0 and rear.area > 0 else None
    if front.moment and rear.moment:
        symmetry = (front.moment / rear.moment) ** 0.5
    if technique == "lc" and (inflections := _sum(front.inflection, rear.inflection)):
        width += INFLECTION_WEIGHT * (inflections - width)
    tailing = None
    if front.twentieth_height and rear.twentieth_height:
        tailing = (front.twentieth_height + rear.twentieth_height) / (2 * front.twentieth_height)
    width_50 = _sum(front.half_height, rear.half_height)
    return Shape(width, symmetry, width_50, _sum(front.tangent_foot, rear.tangent_foot), tailing)


def _sum(front: float | None, rear: float | None) -> float | None:
    return front + rear if front and rear else None


def _flank(distance: Floats, above: Floats, height: float, chord: int) -> _Flank:
    distance, above = np.concatenate(([0.0], distance)), np.concatenate(([height], above))
    areas = ((distance[1:] - distance[:-1]) * (above[1:] + above[:-1]) / 2).cumsum()
    whole = float(areas[-1]) if areas.size else 0.0
    crossings = crossing(distance, above, height / 2), crossing(distance, above, height / 20)
    # The first and last points lie between samples, so their chords may be very short.
    x, y = distance[1:-1], above[1:-1]
    if x.size < chord + 2:
        return _Flank(whole, *crossings)
    falls = (y[:-chord] - y[chord:]) / (x[chord:] - x[:-chord])
    i = int(falls.argmax())
    at, level = float(x[i] + x[i + chord]) / 2, float(y[i] + y[i + chord]) / 2
    if i == falls.size - 1 or falls[i] <= 0 or level <= 0:
        return _Flank(whole, *crossings)
    inner = float(np.interp(at, distance[1:], areas))
    outer = max(whole - inner, 0.0)
    moment = outer * (at + outer / (1.5 * level)) + inner**2 / (0.5 * level + 1.5 * height)
    # A chord is flatter than the tangent: on a Gaussian, by a twelfth of (span / reach) squared.
    span, reach = float(x[i + chord] - x[i]), level / float(falls[i])
    return _Flank(whole, *crossings, at, at + reach / (1 + (span / reach) ** 2 / 12), moment)


def crossing(distance: Floats, above: Floats, level: float) -> float | None:
    """How far from the apex the flank first comes down to a level."""
    i = int((above <= level).argmax())
    if not i:
        return None
    share = (above[i - 1] - level) / (above[i - 1] - above[i])
    return float(distance[i - 1] + share * (distance[i] - distance[i - 1]))
