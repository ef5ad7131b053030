"""The electrophoresis figures of a result."""

from __future__ import annotations

from typing import Literal

from chromd.engine.record import Record

Quantity = Literal["molecular_weight", "base_pairs", "isoelectric_point"]


class Migration(Record):
    """Of one peak. Mobilities are in cm2/(V s), positive towards the cathode."""

    measured_area: float | None = None
    """Signal unit x seconds, also where the peak's ``area`` holds the corrected one."""
    corrected_area: float | None = None
    """Area over migration time, in the signal's unit."""
    corrected_area_percent: float | None = None
    apparent_mobility: float | None = None
    effective_mobility: float | None = None
    """Apparent mobility less that of the electroosmotic flow."""
    relative_mobility: float | None = None
    """Apparent mobility over that of the mobility reference."""
    molecular_weight: float | None = None
    """In the unit of the calibration's values."""
    base_pairs: float | None = None
    isoelectric_point: float | None = None
    extrapolated: bool = False
    """Whether the size or isoelectric point was read from beyond the outermost markers."""


class FittedMarker(Record):
    """A point of a calibration against migration."""

    compound: str | None
    time_min: float
    value: float
    fitted: float | None
    """What the line gives at this time."""


class MigrationCurve(Record):
    """The line ``y = slope * x + intercept`` that gives sizes or isoelectric points."""

    quantity: Quantity
    slope: float
    intercept: float
    r: float
    markers: tuple[FittedMarker, ...]
