"""What identification finds."""

from __future__ import annotations

from chromd.engine.record import Record


class Identified(Record):
    """A compound or group of the method. One that is not found has nulls."""

    name: str
    signal: str | None = None
    found: bool = False
    peaks: tuple[int, ...] = ()
    """Its places in the signal's peak table, from 0."""
    nominal_rt_min: float | None = None
    """As the calibration had it, before any correction by reference peaks."""
    rt_min: float | None = None
    area: float | None = None
    height: float | None = None
    flags: tuple[str, ...] = ()
