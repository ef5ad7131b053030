"""The keys of a method that turn responses into amounts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from chromd.engine.calibration.settings import (
    Positive,
    Response,
    istd_problem,
    placed,
    with_curves,
)
from chromd.engine.settings import Settings, suggest

if TYPE_CHECKING:
    from chromd.engine.method import Method

_RULES = ("amount_per_response", "response_per_amount", "using_compound")


class Factors(Settings):
    """How a peak with no curve of its own gets an amount, and what that is multiplied by."""

    amount_per_response: Positive | None = None
    response_per_amount: Positive | None = None
    using_compound: str | None = Field(default=None, max_length=128)
    """The compound or group whose curve or fixed factor it borrows."""
    multiplier: Positive = 1.0
    correction_factor: Positive = 1.0
    """Multiplies the response in area %, height % and on a borrowed curve."""

    @model_validator(mode="after")
    def _check_factors(self) -> Self:
        given = [key for key in (*_RULES, "levels") if getattr(self, key, None)]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} each give the amount; keep one")
        if self.using_compound is not None and getattr(self, "istd", None) is not None:
            raise ValueError("using_compound brings its own internal standard; leave out istd")
        return self

    @property
    def fixed_factor(self) -> float | None:
        """Amount per response, whichever way it was given."""
        if self.response_per_amount is not None:
            return 1 / self.response_per_amount
        return self.amount_per_response


class Unknowns(Factors):
    """For one signal's peaks that have no name, or no calibration."""

    signal: str | None = Field(default=None, max_length=128)
    """Default: that of ``using_compound``, or the first."""
    response: Response = "area"
    """What a fixed factor applies to."""
    istd: str | None = Field(default=None, max_length=128)
    unit: str | None = Field(default=None, max_length=32)

    @model_validator(mode="after")
    def _check_rule(self) -> Self:
        if not any(getattr(self, key) for key in _RULES):
            raise ValueError(f"one of {', '.join(_RULES)} is required")
        return self


class Disregarded(Settings):
    """A span of time whose peaks come from the solvent, a reagent or the matrix."""

    start_min: float
    end_min: float
    signal: str | None = Field(default=None, max_length=128)
    """Default: all."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.start_min >= self.end_min:
            raise ValueError("end_min must be after start_min")
        return self


class QuantitationSettings(Settings):
    """The ``[quantitation]`` section."""

    unit: str = Field(default="", max_length=32)
    """Of amounts, where a compound names none."""
    multiplier: Positive = 1.0
    """For every amount, on top of the sample's own factors."""
    sample_amount: Positive | None = None
    """For amounts in percent, where the sample gives none."""
    norm_percent_with_factors: bool = True
    """Whether the sample's factors scale Norm %, which then no longer adds up to 100."""
    unknowns: tuple[Unknowns, ...] = Field(default=(), max_length=100)
    disregard: tuple[Disregarded, ...] = Field(default=(), max_length=100)
    reporting_threshold: float | None = Field(default=None, ge=0)
    """A peak at or below it is left out of every total."""
    reporting_threshold_of: Literal[
        "area_percent", "height_percent", "amount", "amount_percent"
    ] = "area_percent"

    @field_validator("unknowns", mode="before")
    @classmethod
    def _one_or_more(cls, value: Any) -> Any:
        return (value,) if isinstance(value, Mapping) else value


class Quantified(Factors):
    """The keys of a compound or group that give its amount."""

    disregard: bool = False
    """Whether its peaks are left out of every total."""


def problems_in(method: Method) -> Iterator[str]:
    """Where these keys do not fit the rest of the method, each with its place."""
    istds = {compound.name: compound for compound in method.compounds if compound.is_istd}
    lenders = dict.fromkeys(entry.name for entry in with_curves(method))
    lenders |= {e.name: None for _, e in placed(method) if e.fixed_factor and e.name not in istds}
    rules = [
        (f"quantitation.unknowns[{number}]", rule)
        for number, rule in enumerate(method.quantitation.unknowns, 1)
    ]
    borrowers: list[tuple[str, Factors]] = [*placed(method), *rules]
    for key, borrower in borrowers:
        if (name := borrower.using_compound) is not None and name not in lenders:
            hint = suggest(name, list(lenders))
            yield f"{key}.using_compound: no compound {name!r} has levels or a fixed factor; {hint}"
            break  # Looking for the nearest of a thousand names is slow.
    signals = set()
    for key, rule in rules:
        if problem := istd_problem(rule.istd, istds):
            yield f"{key}.istd: {problem}"
        if (signal := unknowns_signal(rule, method)) in signals:
            yield f"{key}.signal: an earlier table is for the same signal; keep one"
        signals.add(signal)
    for key, entry in placed(method):
        if entry.name in istds and (entry.fixed_factor or entry.using_compound):
            yield f"{key}: an internal standard's amount is what was added; leave out its factor"


def unknowns_signal(rule: Unknowns, method: Method) -> str | None:
    """The signal that a rule is for, or None for the first."""
    lent = (entry.signal for _, entry in placed(method) if entry.name == rule.using_compound)
    return rule.signal or next(lent, None)
