"""A row of the compound table."""

from __future__ import annotations

from pydantic import Field

from chromd.engine.formulas.records import Value
from chromd.engine.identification.records import Identified


class CompoundResult(Identified):
    """A compound or group with its amount."""

    amount: float | None = None
    unit: str = ""
    custom: dict[str, Value] = Field(default_factory=dict)
