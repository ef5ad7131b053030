"""Protein mass, DNA length and isoelectric point from migration time."""

from __future__ import annotations

import math
import statistics
from collections.abc import Mapping
from itertools import pairwise

from chromd.engine.electrophoresis.records import FittedMarker, MigrationCurve
from chromd.engine.electrophoresis.settings import EARLIEST_MIN, Marker, MigrationCalibration

# No molecule is larger, and far beyond it the power overflows.
LARGEST_LOGARITHM = 30
# A marker's own peak is inside the range, however the binary fractions round.
EDGE = 1e-9


class NoCurveError(Exception):
    """This run gives no calibration. The message says why."""


class Ladder:
    """The calibration of one run, from the times of the compounds that were found in it.

    Attributes:
        curve: The fitted line.
        doubts: What the analyst should know about it.
    """

    def __init__(self, settings: MigrationCalibration, times: Mapping[str, float]) -> None:
        self._settings = settings
        self._logarithmic = settings.quantity != "isoelectric_point"
        if settings.reference is not None and settings.reference not in times:
            raise NoCurveError(f"the reference {settings.reference!r} was not found")
        self._reference_min = times.get(settings.reference or "", 1.0)
        timed = [(m, m.time_min or times.get(m.compound or "")) for m in settings.markers]
        self.doubts = [f"the marker {m.compound!r} was not found" for m, t in timed if t is None]
        found = [(marker, time) for marker, time in timed if time is not None]
        xs = [self._marker_x(marker, time) for marker, time in found]
        ys = [math.log10(m.value) if self._logarithmic else m.value for m, _ in found]
        if len(set(xs)) < 2 or len(set(ys)) < 2:
            raise NoCurveError("fewer than two different markers were found")
        rises = {a[1] < b[1] for a, b in pairwise(sorted(zip(xs, ys, strict=True)))}
        if len(rises) > 1:
            self.doubts.append("the markers do not migrate in the order of their values")
        self._range = min(xs) * (1 - EDGE), max(xs) * (1 + EDGE)
        self._slope, self._intercept = statistics.linear_regression(xs, ys)
        self.curve = MigrationCurve(
            quantity=settings.quantity,
            slope=self._slope,
            intercept=self._intercept,
            r=statistics.correlation(xs, ys),
            markers=tuple(
                FittedMarker(compound=m.compound, time_min=t, value=m.value, fitted=self._value(x))
                for (m, t), x in zip(found, xs, strict=True)
            ),
        )

    def read(self, time_min: float) -> dict[str, float | bool | None]:
        """The keys of ``Migration`` for a peak at this time."""
        if time_min < EARLIEST_MIN:
            return {}
        x = self._x(time_min, self._reference_min)
        outside = not self._range[0] <= x <= self._range[1]
        return {self._settings.quantity: self._value(x), "extrapolated": outside}

    def _marker_x(self, marker: Marker, time_min: float) -> float:
        stated = self._settings.reference_time_min if marker.time_min else None
        return self._x(time_min, stated or self._reference_min)

    def _x(self, time_min: float, reference_min: float) -> float:
        return reference_min / time_min if self._logarithmic else time_min

    def _value(self, x: float) -> float | None:
        y = self._slope * x + self._intercept
        if not self._logarithmic:
            return y
        return 10**y if abs(y) < LARGEST_LOGARITHM else None
