"""Reading the figures of runs, compounds and peaks."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import cast

from chromd.engine.formulas import names as fields
from chromd.engine.formulas.names import Names, Reference, Scope
from chromd.engine.formulas.settings import Calculation
from chromd.engine.formulas.values import Fault, FaultError, Kind, Operand, Scalar, bounded
from chromd.engine.quantitation.records import CompoundResult
from chromd.engine.record import Record
from chromd.engine.result import ReportedPeak, Result
from chromd.engine.sample import Sample

# Measured from the peak before, so the first peak has none.
_FROM_THE_PEAK_BEFORE = ("resolution_", "selectivity")

Key = str | tuple[int, int] | None


class Run:
    """A result as formulas see it.

    Attributes:
        calculated: By calculation and subject. For an earlier run, what is stored counts.
    """

    def __init__(self, result: Result, names: Names, *, stored: bool) -> None:
        self.result, self.names, self.stored = result, names, stored
        self.sample = result.run.sample or Sample()
        self.rows = {row.name: row for row in result.compounds}
        self.calculated: dict[tuple[str, Key], Scalar] = {}

    def signal_place(self, name: str | None) -> int:
        """Where a signal stands in the result."""
        known = [signal.name for signal in self.result.signals]
        if name not in known:
            raise FaultError(f"the run has no signal {name!r}", Kind.REFERENCE)
        return known.index(name)

    def compound(self, name: str) -> Subject:
        """A compound or group, with its peak if it has just one."""
        row = self.rows.get(name) or CompoundResult(name=name)
        if not row.found or row.signal is None:
            return Subject(self, 0, "compound", row)
        place = row.peaks[0] if len(row.peaks) == 1 else None
        return Subject(self, self.signal_place(row.signal), "compound", row, place)

    def peaks(self, signal: int, *, unknown: bool = False) -> list[Subject]:
        """The peaks of a signal, or those that are no compound's."""
        if signal >= len(self.result.signals):
            raise FaultError("the run has no signal", Kind.REFERENCE)
        return [
            Subject(self, signal, "peak", self.rows.get(peak.compound or ""), place)
            for place, peak in enumerate(self.result.signals[signal].peaks)
            if not (unknown and peak.compound)
        ]


@dataclass(frozen=True, eq=False)
class Subject:
    """What a formula is computed for."""

    run: Run
    signal: int = 0
    scope: Scope = "run"
    row: CompoundResult | None = None
    place: int | None = None

    @property
    def peak(self) -> ReportedPeak | None:
        """Its one peak."""
        signals = self.run.result.signals
        return None if self.place is None else signals[self.signal].peaks[self.place]

    @property
    def label(self) -> str | None:
        """Its name in messages. The run has none."""
        if self.scope != "peak" or self.peak is None:
            return self.row.name if self.row else None
        signals = self.run.result.signals
        where = f" on {signals[self.signal].name}" if len(signals) > 1 else ""
        return f"{self.peak.compound or 'peak'} at {self.peak.rt_min:.3f} min{where}"

    def key(self, scope: Scope) -> Key:
        """Under which its calculations of a scope are kept."""
        if scope == "compound":
            return self.row.name if self.row else None
        return (self.signal, self.place) if scope == "peak" and self.place is not None else None

    def within(self, other: Run) -> Subject:
        """Its counterpart in another run."""
        if other is self.run:
            return self
        if self.row:
            return other.compound(self.row.name)
        signals = self.run.result.signals
        signal = other.signal_place(signals[self.signal].name) if signals else 0
        return Subject(other, signal, self.scope)

    def read(self, meant: Reference) -> Operand:
        """The value of a name."""
        run, source, figure = self.run, meant.source, meant.figure
        signal = self.signal if meant.signal is None else run.signal_place(meant.signal)
        if source in ("own", "named"):
            return (self if source == "own" else run.compound(meant.compound)).figure(figure)
        if source in ("peaks", "unknowns"):
            return tuple(p.figure(figure) for p in run.peaks(signal, unknown=source == "unknowns"))
        if source in ("compounds", "groups"):
            rows = run.names.method.groups if source == "groups" else run.names.method.compounds
            return tuple(run.compound(row.name).figure(figure) for row in rows)
        if source in ("sample", "custom"):
            return _of_sample(run.sample, meant)
        record: Record | None = run.result.run if source == "run" else run.result.run.sequence
        if source == "noise":
            record = run.result.signals[signal].noise if run.result.signals else None
        return _known(getattr(record, figure, None), f"{source}.{figure} is not known")

    def figure(self, name: str) -> Scalar:
        """One of its figures or calculations."""
        if calculation := self.run.names.calculations.get(name):
            return self._calculated(calculation)
        if name in fields.OF_LEVEL:
            return self._of_level(name)
        if name in fields.COMPOUND and (self.scope == "compound" or name not in fields.PEAK):
            if self.row is None:
                return False if name == "found" else self._absent()
            value = getattr(self.row, name)
            if value is None and not self.row.found:
                return self._absent()
            return _known(value, f"{self.row.name} has no {name}")
        return self._of_peak(name)

    def _absent(self) -> Fault:
        if self.row is None:
            return Fault("the peak is not identified", blank=True)
        if not self.row.found:
            return Fault(f"{self.row.name} was not found", blank=True)
        return Fault(f"{self.row.name} is not a single peak")

    def _of_peak(self, name: str) -> Scalar:
        peak = self.peak
        if peak is None:
            return self._absent()
        part = peak.suitability if name in fields.SUITABILITY else peak.migration
        value = getattr(peak if name in fields.PEAK else part, name, None)
        if value is not None:
            return _known(value, "")
        if self.place == 0 and name.startswith(_FROM_THE_PEAK_BEFORE):
            return Fault("no peak comes before it", blank=True, inapplicable=True)
        if name == "compound":
            return ""
        return Fault(f"{name} was not measured for the peak at {peak.rt_min:.3f} min")

    def _of_level(self, name: str) -> Scalar:
        level = self.run.sample.level
        if self.row is None:
            return self._absent()
        if level is None:
            return Fault("the sample has no level")
        known = self.run.names.compounds.get(self.row.name)
        levels = known.levels if known else ()
        nominal = levels[level - 1].amount if level <= len(levels) else None
        if name == "level_amount" or not nominal:
            usable = nominal if name == "level_amount" else None
            return _known(usable, f"{self.row.name} has no amount at level {level}")
        amount = self.figure("amount")
        return _known(100 * amount / nominal, "") if isinstance(amount, float) else amount

    def _calculated(self, calculation: Calculation) -> Scalar:
        run, name, key = self.run, calculation.name, self.key(calculation.per)
        if key is None and calculation.per != "run":
            return self._absent()
        if not run.stored:
            return run.calculated.get((name, key), Fault(f"{name} is not calculated for it"))
        holder = {"run": run.result, "compound": self.row, "peak": self.peak}[calculation.per]
        value = getattr(holder, "custom", {}).get(name)
        if value is None and calculation.per == "compound" and self.row and not self.row.found:
            return self._absent()
        return _known(value, f"{name} has no value")


def _of_sample(sample: Sample, meant: Reference) -> Scalar:
    name = meant.figure
    if meant.source == "custom":
        alike = (value for key, value in sample.custom.items() if key.lower() == name.lower())
        value = sample.custom.get(name, next(alike, None))
    elif name in ("multiplier", "divisor"):
        value = math.prod(sample.multipliers if name == "multiplier" else sample.divisors)
    else:
        value = getattr(sample, name)
    if value is None:
        return Fault(f"the sample has no {name}", blank=True)
    return _known(value, "")


def _known(value: bool | float | str | None, otherwise: str) -> Scalar:
    return Fault(otherwise) if value is None else cast("Scalar", bounded(value))
