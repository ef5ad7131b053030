"""A case: runs, a method, and the figures that they must give."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

from pydantic import Field, model_validator

from chromd.engine.comparison import changes
from chromd.engine.method import Method
from chromd.engine.processing import Blanks, evaluate_all, measure
from chromd.engine.result import Result, RunInfo
from chromd.engine.sample import Sample
from chromd.engine.settings import Settings
from chromd.engine.signals import Signal

Figure = float | str | bool | None


class Expectation(Settings):
    """A figure of a compound, of the peak at a time, or else of the whole result."""

    figure: str
    """Its key in the result, with dots between nested keys."""
    value: float | str
    compound: str | None = None
    peak_min: float | None = None
    signal: str | None = None
    tolerance: float = Field(default=0, ge=0)
    tolerance_percent: float = Field(default=0, ge=0)

    @property
    def allowed(self) -> float | None:
        """How far a number may be off."""
        if isinstance(self.value, str):
            return None
        return max(self.tolerance, abs(self.value) * self.tolerance_percent / 100)

    @model_validator(mode="after")
    def _one_subject(self) -> Self:
        if self.compound and self.peak_min is not None:
            raise ValueError("give compound or peak_min, not both")
        return self


@dataclass(frozen=True)
class Injection:
    """One run of a case. ``approved`` is an earlier result that it has to give again."""

    signals: list[Signal]
    sample: Sample
    expected: tuple[Expectation, ...] = ()
    approved: Result | None = None


@dataclass(frozen=True)
class Case:
    """Its runs are evaluated as one sequence."""

    title: str
    method: Method
    injections: list[Injection]


@dataclass(frozen=True)
class Check:
    """One line of the report."""

    case: str
    name: str
    expected: Figure
    found: Figure
    tolerance: float | None
    passed: bool


def run_case(case: Case) -> Iterator[Check]:
    """Process a case, and check each figure."""
    measured = [
        measure(each.signals, case.method, Blanks()).model_copy(
            update={"run": RunInfo(id=str(number), sample=each.sample)}
        )
        for number, each in enumerate(case.injections, 1)
    ]
    for injection, result in zip(case.injections, evaluate_all(measured, case.method), strict=True):
        prefix = f"{injection.sample.name}: " if len(measured) > 1 else ""
        for each in injection.expected:
            yield _check(case.title, prefix, each, result)
        if injection.approved:
            differing = changes(injection.approved, result)
            name = f"{prefix}figures that differ from the approved result"
            yield Check(case.title, name, 0, len(differing), 0, not differing)
            for change in differing:
                name = f"{prefix}{change.subject} {change.figure}"
                yield Check(case.title, name, change.before, change.after, None, False)


def _check(case: str, prefix: str, expected: Expectation, result: Result) -> Check:
    values = (_dig(each, expected.figure) for each in _subjects(expected, result))
    found = next((value for value in values if value is not None), None)
    allowed, value = expected.allowed, expected.value
    if isinstance(found, int | float) and isinstance(value, float) and allowed is not None:
        passed = abs(found - value) <= allowed
    else:
        passed = found == value
    peak = None if expected.peak_min is None else f"peak at {expected.peak_min:g} min"
    name = " ".join(filter(None, [expected.signal, expected.compound, peak, expected.figure]))
    return Check(case, prefix + name, value, found, allowed, passed)


def _subjects(expected: Expectation, result: Result) -> list[dict[str, Any]]:
    """A compound has the figures of its row and those of its peak."""
    peaks = [p for s in result.signals if expected.signal in (None, s.name) for p in s.peaks]
    if name := expected.compound:
        rows = [each.model_dump() for each in result.compounds if each.name == name]
        return rows + [peak.model_dump() for peak in peaks if peak.compound == name]
    if (time_min := expected.peak_min) is not None:
        around = [peak for peak in peaks if peak.start_min <= time_min <= peak.end_min]
        return [p.model_dump() for p in sorted(around, key=lambda p: abs(p.rt_min - time_min))[:1]]
    return [result.model_dump()]


def _dig(value: Any, path: str) -> Figure:
    """The end of a path. A list stands for its length."""
    for key in path.split("."):
        if isinstance(value, list | tuple):
            value = {str(place): each for place, each in enumerate(value)}
        value = value.get(key) if isinstance(value, dict) else None
    if isinstance(value, list | tuple):
        return len(value)
    return value if isinstance(value, int | float | str) else None
