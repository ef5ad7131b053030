"""How a result stands against its limits."""

from __future__ import annotations

from typing import Literal

from chromd.engine.record import Record

Status = Literal["pass", "warning", "not_evaluated", "fail"]
Action = Literal["flag", "repeat", "stop"]


class Check(Record):
    """One limit on one value."""

    name: str
    status: Status
    message: str


class Verdict(Record):
    """The worst of the checks."""

    status: Status
    action: Action | None = None
    """The strongest that any check calls for."""
    checks: list[Check]
