"""A row of the compound table, and what quantitation says of a peak."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from chromd.engine.formulas.records import Value
from chromd.engine.identification.records import Identified
from chromd.engine.record import Record

Calculation = Literal["estd", "istd", "added", "sum"]


class PeakQuantitation(Record):
    """What goes with a peak's ``amount``."""

    unit: str = ""
    amount_percent: float | None = None
    norm_percent: float | None = None
    signal_norm_percent: float | None = None
    flags: tuple[str, ...] = ()


class CompoundResult(Identified):
    """A compound or group with its amount."""

    amount: float | None = None
    """With all factors applied."""
    unit: str = ""
    calculation: Calculation | None = None
    """By external or internal standard, the internal standard that was added, or a group's sum."""
    curve: str | None = None
    """The name of the curve that it was read from."""
    curve_amount: float | None = None
    """As injected, before any multiplier, divisor or dilution."""
    amount_percent: float | None = None
    """Of the sample's amount: ESTD % or ISTD %."""
    norm_percent: float | None = None
    """Of the sum of all amounts, times the multipliers and dilution unless the method says no."""
    signal_norm_percent: float | None = None
    """Of the sum of the amounts in its signal."""
    area_percent: float | None = None
    height_percent: float | None = None
    recovery_percent: float | None = None
    """In a standard or QC, ``curve_amount`` over what its level holds."""
    custom: dict[str, Value] = Field(default_factory=dict)
