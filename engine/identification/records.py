"""What identification finds."""

from __future__ import annotations

from typing import Literal

from chromd.engine.record import Record


class QualifierResult(Record):
    """One qualifier of the peak that was taken, or of the best that was refused."""

    signal: str
    peak: int | None = None
    """Its place in that signal's peak table, from 0."""
    ratio_percent: float | None = None
    expected_percent: float
    tolerance_percent: float
    """In force, in percentage points on each side."""
    passed: bool | None = None
    """Null where the run lacks the signal."""


class Identified(Record):
    """A compound or group of the method. One that is not found has nulls."""

    name: str
    kind: Literal["compound", "compound_group", "peak_group"] = "compound"
    signal: str | None = None
    found: bool = False
    peaks: tuple[int, ...] = ()
    """Its places in the signal's peak table, from 0."""
    nominal_rt_min: float | None = None
    """As the calibration had it, before any correction by reference peaks."""
    expected_rt_min: float | None = None
    """Where it was looked for."""
    window_start_min: float | None = None
    window_end_min: float | None = None
    rt_min: float | None = None
    """Null for a group."""
    rrt: float | None = None
    """Its time over that of the method's ``rrt_reference``."""
    area: float | None = None
    height: float | None = None
    qualifiers: tuple[QualifierResult, ...] = ()
    flags: tuple[str, ...] = ()
