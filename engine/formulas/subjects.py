"""Reading the figures of runs, compounds and peaks."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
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
_LEFT_OUT = frozenset({"disregarded", "below_threshold"})
_OF_UNKNOWNS: dict[str, Scalar] = {"found": False, "name": ""}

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
        """A compound or group, and a compound's peak."""
        row = self.rows.get(name) or CompoundResult(name=name)
        if not row.found or row.signal is None:
            return Subject(self, 0, "compound", row)
        place = row.peaks[0] if row.peaks and row.kind == "compound" else None
        return Subject(self, self.signal_place(row.signal), "compound", row, place)

    def peaks(self, signal: int, *, unknown: bool = False) -> list[Subject]:
        """A signal's peaks, or its unknown ones, less those that quantitation leaves out."""
        if signal >= len(self.result.signals):
            raise FaultError("the run has no signal", Kind.REFERENCE)
        return [
            Subject(self, signal, "peak", self.rows.get(peak.compound or ""), place)
            for place, peak in enumerate(self.result.signals[signal].peaks)
            if not (unknown and peak.compound)
            and not (peak.quantitation and _LEFT_OUT.intersection(peak.quantitation.flags))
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
        # A qualifier peak bears its compound's name, but is not the peak that it has elsewhere.
        signals = self.run.result.signals
        if self.row and (self.scope == "compound" or self.row.signal == signals[self.signal].name):
            return other.compound(self.row.name)
        signal = other.signal_place(signals[self.signal].name) if signals else 0
        return Subject(other, signal, self.scope)

    def read(self, meant: Reference) -> Operand:
        """The value of a name."""
        run, source, figure = self.run, meant.source, meant.figure
        signal = self.signal if meant.signal is None else run.signal_place(meant.signal)
        if source == "own":
            return self.figure(figure)
        if source == "named":
            value = run.compound(meant.compound).figure(figure)
            return replace(value, inapplicable=False) if isinstance(value, Fault) else value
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
        if name == "level_amount":
            return self._level_amount()
        peak_has_it = name in fields.PEAK or name in fields.QUANTITATION
        if name in fields.COMPOUND and (self.scope == "compound" or not peak_has_it):
            return self._of_compound(name)
        return self._of_peak(name)

    def _of_compound(self, name: str) -> Scalar:
        row = self.row
        if row is None:
            return _OF_UNKNOWNS.get(name, self._absent())
        if (value := getattr(row, name)) is not None:
            return _known(value, "")
        if not row.found:
            return self._absent()
        flags = f" ({', '.join(row.flags).replace('_', ' ')})" if row.flags else ""
        left_out = not _LEFT_OUT.isdisjoint(row.flags) and name.endswith("_percent")
        return Fault(f"{row.name} has no {name}{flags}", blank=left_out, inapplicable=left_out)

    def _absent(self) -> Fault:
        if self.row is None:
            return Fault("the peak is not identified", blank=True)
        if not self.row.found:
            return Fault(f"{self.row.name} was not found", blank=True)
        return Fault(f"{self.row.name} is a group, not a peak")

    def _of_peak(self, name: str) -> Scalar:
        peak = self.peak
        if peak is None:
            return self._absent()
        part: Record | None = peak.suitability if name in fields.SUITABILITY else peak.migration
        part = peak.quantitation if name in fields.QUANTITATION else part
        value = getattr(peak if name in fields.PEAK else part, name, None)
        if value is not None:
            return _known(value, "")
        if self.place == 0 and name.startswith(_FROM_THE_PEAK_BEFORE):
            return Fault("no peak comes before it", blank=True, inapplicable=True)
        if name == "compound":
            return ""
        return Fault(f"{name} was not measured for the peak at {peak.rt_min:.3f} min")

    def _level_amount(self) -> Scalar:
        if self.row is None:
            return self._absent()
        if (level := self.run.sample.level) is None:
            return Fault("the sample has no level")
        amount = self.run.names.compounds[self.row.name].level(level).amount
        return _known(amount, f"{self.row.name} has no amount at level {level}")

    def _calculated(self, calculation: Calculation) -> Scalar:
        run, name, key = self.run, calculation.name, self.key(calculation.per)
        if key is None and calculation.per != "run":
            return self._absent()
        if calculation.compounds and not (self.row and self.row.name in calculation.compounds):
            return Fault(f"{name} is not calculated for it", blank=True, inapplicable=True)
        if not run.stored:
            return run.calculated.get((name, key), Fault(f"{name} is not calculated here"))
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
