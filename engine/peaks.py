"""A row of the peak table."""

from __future__ import annotations

from chromd.engine.record import Record


class Peak(Record):
    """One integrated peak. What cannot be measured is ``None``."""

    rt_min: float
    """Time of the apex."""
    start_min: float
    end_min: float
    area: float
    """Signal unit x seconds above ``baseline``, less the areas of this peak's riders."""
    height: float
    """Height of the apex above ``baseline``."""
    width_min: float | None
    """The integrator's width, from area, height and inflection points."""
    symmetry: float | None
    """Front over rear pseudo-moments: below 1 the peak tails."""
    code: str
    """How the peak starts, how it ends, a flag and its type, such as ``BB`` or ``VB E``."""
    area_percent: float | None
    width_50_min: float | None = None
    """Width at half height."""
    tailing: float | None = None
    """Width at 5 % of the height over twice its front part."""
    plates_ep: float | None = None
    """Plate number from the width at half height."""
    plates_usp: float | None = None
    """Plate number from the width between the inflection tangents."""
    resolution_ep: float | None = None
    """Resolution from the peak before, from widths at half height."""
    baseline: tuple[tuple[float, float], ...] = ()
    """Points (minutes, signal) from start to end, joined by straight lines."""
    parent_rt_min: float | None = None
    """For a skimmed rider, the retention time of the peak that it sits on."""
