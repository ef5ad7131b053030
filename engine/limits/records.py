"""How a result stands against its limits."""

from __future__ import annotations

from typing import Literal

from chromd.engine.record import Record

# Both run from the mildest to the gravest.
Status = Literal["pass", "warning", "not_evaluated", "fail"]
Action = Literal["flag", "repeat", "stop"]


class Check(Record):
    """One limit on one value."""

    name: str
    """The limit's name, or else its figure."""
    status: Status
    message: str
    """Complete without the other fields."""
    limit: int | None = None
    """Its place among the method's limits, from 1."""
    subject: str | None = None
    """A compound's name, or a peak's time and signal. Null for the run."""
    figure: str = ""
    value: bool | float | None = None
    """Unrounded."""
    rounded: str | None = None
    """As it was compared with the bound that decided."""
    lower: float | None = None
    upper: float | None = None
    warning_lower: float | None = None
    warning_upper: float | None = None
    inclusive: bool = True
    provisional: bool = False
    """It rests on an amount that will be replaced, and so calls for no action."""
    action: Action | None = None


class Verdict(Record):
    """The worst of the checks."""

    status: Status
    action: Action | None = None
    """The strongest that any check calls for."""
    checks: list[Check]
