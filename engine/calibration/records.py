"""A calibration, whole: every result carries the one that it used."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from chromd.engine.calibration.settings import Band, CurveType, Origin, Response, Weight
from chromd.engine.record import Record

CurveFlag = Literal["too_few_points", "invalid_points", "not_monotonic", "falling", "open_bracket"]


class Point(Record):
    """A level, or with variable amounts one injection. With an internal standard, ratios to it."""

    level: int
    amount: float
    response: float
    count: int = 1
    """How many values it has taken in since it was last replaced."""
    carried_over: bool = False
    """It comes from the method or from earlier standards, not from this calibration's own."""
    weight: float | None = None
    fitted: float | None = None
    """The curve's response at this amount."""
    residual_percent: float | None = None
    """Of ``fitted``."""


class Curve(Record):
    """Response against amount, for one compound or group."""

    name: str
    unit: str = ""
    response: Response = "area"
    istd: str | None = None
    """With one, both axes are ratios to it."""
    curve: CurveType
    origin: Origin
    weight: Weight
    points: tuple[Point, ...] = ()
    """By rising level, and within a level oldest first."""
    coefficients: tuple[float, ...] = ()
    """a, b, c and d of ``formula``. Piecewise curves and those that cannot be fitted have none."""
    formula: str | None = None
    """Null where the points give no curve."""
    r: float | None = None
    r_squared: float | None = None
    residual_sd: float | None = None
    """Unweighted, over the number of points less two."""
    standard_error: float | None = None
    """Unweighted, over the fit's degrees of freedom."""
    response_factor_rsd_percent: float | None = None
    """Of the points' responses per amount."""
    band: Band = "confidence"
    confidence_percent: float = 95.0
    flags: tuple[CurveFlag, ...] = ()


class Calibration(Record):
    """The points and curve of each calibrated compound."""

    revision: int | None = None
    """Counts a method's stored calibrations from 1."""
    digest: str
    """Of all but ``revision``."""
    basis: str
    """The digest of the method's keys that it grew from. With other keys it no longer applies."""
    retention_times: dict[str, float]
    retention_counts: dict[str, int] = Field(default_factory=dict)
    """How many values each time has taken in, where that is more than one."""
    curves: tuple[Curve, ...] = ()
    standards: tuple[str, ...] = ()
    """The ids of the runs that made it from the calibration before."""
