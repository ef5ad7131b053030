"""From one response to one amount, by a curve or a fixed factor."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Protocol

from chromd.engine.calibration.curves import Reading, amount_for
from chromd.engine.calibration.records import Calibration
from chromd.engine.calibration.settings import placed
from chromd.engine.calibration.standards import istd_amount_in, response_of
from chromd.engine.compounds import Compound, CompoundGroup
from chromd.engine.method import Method
from chromd.engine.quantitation.records import Calculation
from chromd.engine.quantitation.settings import Unknowns, unknowns_signal
from chromd.engine.result import Result
from chromd.engine.sample import Sample

Rule = Compound | CompoundGroup | Unknowns


class Sized(Protocol):
    """A peak, a compound or a group."""

    @property
    def area(self) -> float | None: ...
    @property
    def height(self) -> float | None: ...


@dataclass(frozen=True)
class Quantity:
    """An amount, or why there is none. One that nothing was asked of has no ``calculation``."""

    amount: float | None = None
    curve_amount: float | None = None
    unit: str = ""
    calculation: Calculation | None = None
    curve: str | None = None
    flags: tuple[str, ...] = ()

    @property
    def has_failed(self) -> bool:
        """Whether a sum that takes it in is unknown. Less than nothing counts as nothing."""
        asked = self.calculation is not None
        return asked and self.amount is None and "below_zero" not in self.flags

    def times(self, share: float, multiplier: float = 1.0) -> Quantity:
        """A share of it, with one more multiplier."""
        if self.amount is None or self.curve_amount is None:
            return self
        amount = self.amount * share * multiplier
        if not math.isfinite(amount):
            return replace(self, amount=None, curve_amount=None, flags=(*self.flags, "overflow"))
        return replace(self, amount=amount, curve_amount=self.curve_amount * share)


class Converter:
    """The curves, factors and internal standards of one run.

    Attributes:
        factor: The method's multiplier, times the sample's multipliers and dilution, over its
            divisors.
    """

    def __init__(self, result: Result, method: Method, calibration: Calibration) -> None:
        self._method = method
        self._curves = {curve.name: curve for curve in calibration.curves}
        self._rows = {row.name: row for row in result.compounds}
        self.entries = {entry.name: entry for _, entry in placed(method)}
        self.sample = sample = result.run.sample or Sample()
        self.factor = method.quantitation.multiplier * sample.dilution
        self.factor *= math.prod(sample.multipliers) * math.prod(1 / d for d in sample.divisors)
        first = result.signals[0].name if result.signals else None
        self.unknowns = {
            unknowns_signal(rule, method) or first: rule for rule in method.quantitation.unknowns
        }
        istds = (compound for compound in method.compounds if compound.is_istd)
        self.added = {istd.name: istd_amount_in(sample, istd, method) for istd in istds}

    def unit(self, rule: Rule) -> str:
        """Its own, else that of the curve it borrows, else the method's."""
        if rule.unit is None and rule.using_compound is not None:
            return self.unit(self.entries[rule.using_compound])
        return self._method.quantitation.unit if rule.unit is None else rule.unit

    def convert(self, size: Sized, rule: Rule, correction: float = 1.0) -> Quantity:
        """The amount for a peak's size. ``correction`` multiplies the response."""
        source = rule if rule.using_compound is None else self.entries[rule.using_compound]
        if source is not rule or isinstance(rule, Unknowns):
            correction *= rule.correction_factor
        name = None if isinstance(source, Unknowns) or source.fixed_factor else source.name
        response = size.area if source.response == "area" else size.height
        reading = Reading(None, ("no_response",))
        if response is not None:
            reading = self._read(response * correction, source, name)
        calculation: Calculation = "istd" if source.istd else "estd"
        amount, flags = reading
        quantity = Quantity(amount, amount, self.unit(rule), calculation, name, flags)
        return quantity.times(1.0, self.factor * rule.multiplier)

    def _read(self, response: float, source: Rule, curve: str | None) -> Reading:
        added = 1.0
        if source.istd is not None:
            reference = response_of(self._rows.get(source.istd), source.response)
            if reference is None or reference <= 0:
                return Reading(None, ("istd_not_found",))
            if not (added := self.added[source.istd] or 0.0):
                return Reading(None, ("no_istd_amount",))
            response /= reference
        if source.fixed_factor is not None:
            return Reading(response * source.fixed_factor * added)
        if curve not in self._curves:
            return Reading(None, ("too_few_points",))
        margin = self._method.calibration.range_margin_percent
        amount, flags = amount_for(self._curves[curve], response, margin)
        return Reading(None if amount is None else amount * added, flags)


def has_own_rule(entry: Compound | CompoundGroup) -> bool:
    """Whether its own keys say how to get its amount."""
    return bool(entry.levels or entry.fixed_factor or entry.using_compound)
