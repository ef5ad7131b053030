"""A calibration, whole: every result carries the one that it used."""

from __future__ import annotations

from chromd.engine.record import Record


class Calibration(Record):
    """The points and curve of each calibrated compound."""

    revision: int | None = None
    """Counts a method's stored calibrations from 1."""
    digest: str
    """Of all but ``revision``."""
    basis: str
    """The digest of the method's keys that it grew from. With other keys it no longer applies."""
    retention_times: dict[str, float]
