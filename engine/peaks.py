"""A row of the peak table."""

from __future__ import annotations

from chromd.engine.record import Record


class Peak(Record):
    """One integrated peak."""

    rt_min: float
    start_min: float
    end_min: float
    area: float
    height: float
    width_min: float | None
    symmetry: float | None
    code: str
    area_percent: float | None
