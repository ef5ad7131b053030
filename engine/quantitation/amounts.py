"""The amounts of a run's compounds, groups and unknown peaks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from chromd.engine.calibration.records import Calibration
from chromd.engine.calibration.standards import is_standard, nominal_amount
from chromd.engine.compounds import Compound, CompoundGroup
from chromd.engine.method import Method
from chromd.engine.quantitation.conversion import Converter, Quantity, has_own_rule
from chromd.engine.quantitation.doubts import warnings_for
from chromd.engine.quantitation.records import CompoundResult, PeakQuantitation
from chromd.engine.quantitation.totals import Share, normalise, percent, share_responses, total
from chromd.engine.result import ReportedPeak, Result

# What is wrong with a curve may be mended by the rest of the block.
_PREMATURE = {"too_few_points", "not_monotonic", "falling", "no_solution", "below_zero"}


def quantify(result: Result, method: Method, calibration: Calibration) -> Result:
    """Add amounts and percentages to an identified result."""
    settings = method.quantitation
    asked = settings.unknowns or settings.disregard or settings.reporting_threshold is not None
    if not (result.compounds or asked):
        return result
    quantified = _Run(result, method, calibration).quantified()
    new = [w for w in warnings_for(quantified, method) if w not in result.warnings]
    return quantified.model_copy(update={"warnings": [*result.warnings, *new]})


class _Run:
    """Each peak gets at most one amount, so that no total counts it twice."""

    def __init__(self, result: Result, method: Method, calibration: Calibration) -> None:
        self._result, self._method = result, method
        self._converter = Converter(result, method, calibration)
        self._weighed = self._converter.sample.amount or method.quantitation.sample_amount
        self._tables = [[Share(peak) for peak in signal.peaks] for signal in result.signals]
        named = zip(result.signals, self._tables, strict=True)
        self._signals = {signal.name: table for signal, table in reversed(list(named))}
        self._rows = {row.name: row for row in result.compounds}
        self._own: dict[str, Quantity] = {}

    def quantified(self) -> Result:
        settings = self._method.quantitation
        self._mark()
        self._convert_named()
        self._convert_unknowns()
        for shares in self._tables:
            share_responses(shares, settings, self._weighed)
        normalise(self._tables, self._converter.factor if settings.norm_percent_with_factors else 1)
        signals = [
            signal.model_copy(update={"peaks": [self._peak(share) for share in shares]})
            for signal, shares in zip(self._result.signals, self._tables, strict=True)
        ]
        compounds = [self._row(row) for row in self._result.compounds]
        return self._result.model_copy(update={"signals": signals, "compounds": compounds})

    def _shares_of(self, entry: Compound | CompoundGroup) -> list[Share]:
        if isinstance(entry, CompoundGroup) and entry.compounds:
            members = (self._converter.entries[name] for name in entry.compounds)
            return [share for member in members for share in self._shares_of(member)]
        row = self._rows.get(entry.name)
        if row is None or not row.found or row.signal is None:
            return []
        return [self._signals[row.signal][place] for place in row.peaks]

    def _mark(self) -> None:
        """A compound's correction factor goes before its group's."""
        for entry in reversed(self._converter.entries.values()):
            for share in self._shares_of(entry):
                if entry.correction_factor != 1:
                    share.correction = entry.correction_factor
                if entry.disregard:
                    share.left_out = "disregarded"
        for span in self._method.quantitation.disregard:
            for name, shares in self._signals.items():
                for share in shares if span.signal in (None, name) else ():
                    if span.start_min <= share.peak.rt_min <= span.end_min:
                        share.left_out = "disregarded"

    def _convert_named(self) -> None:
        """A group's amount is shared by response among those of its peaks that have none."""
        converter = self._converter
        for name, entry in converter.entries.items():
            shares = self._shares_of(entry)
            if not shares:
                continue
            if name in converter.added:
                added = converter.added[name]
                quantity = Quantity(added, added, converter.unit(entry), "added")
            elif has_own_rule(entry):
                quantity = converter.convert(self._rows[name], entry)
            else:
                continue
            self._own[name] = quantity
            source = converter.entries[entry.using_compound or name]
            sizes = [getattr(share.peak, source.response) for share in shares]
            whole = sum(sizes)
            for share, size in zip(shares, sizes, strict=True):
                if share.quantity.calculation is None:
                    part = size / whole if whole else 1 / len(shares)
                    share.quantity = quantity.times(part, self._multiplier(share, name))

    def _convert_unknowns(self) -> None:
        for name, shares in self._signals.items():
            rule = self._converter.unknowns.get(name)
            for share in shares:
                # A named peak that is no compound's main peak is a qualifier.
                row = self._rows.get(share.peak.compound or "")
                skipped = share.left_out or (row is not None and row.signal != name)
                if rule is not None and share.quantity.calculation is None and not skipped:
                    quantity = self._converter.convert(share.peak, rule, share.correction)
                    share.quantity = quantity.times(1.0, self._multiplier(share))

    def _multiplier(self, share: Share, applied: str | None = None) -> float:
        """That of a peak's compound, unless it is applied already."""
        entry = self._converter.entries.get(share.peak.compound or "")
        return 1.0 if entry is None or entry.name == applied else entry.multiplier

    def _sum(self, entry: Compound | CompoundGroup, shares: Sequence[Share]) -> Quantity:
        """For a group with no rule of its own."""
        parts = [share for share in shares if share.quantity.calculation != "added"]
        units = {s.quantity.unit for s in parts if s.quantity.calculation is not None}
        if not units:
            return Quantity()
        counted = [share.quantity for share in parts if share.left_out is None]
        unit = min(units) if entry.unit is None else entry.unit
        flags = tuple(dict.fromkeys(flag for part in counted for flag in part.flags))
        if len(units) > 1:
            return Quantity(calculation="sum", flags=("mixed_units",))
        if any(part.has_failed or part.calculation is None for part in counted):
            return Quantity(unit=unit, calculation="sum", flags=("incomplete",))
        amount = total(part.amount for part in counted) or 0.0
        injected = total(part.curve_amount for part in counted) or 0.0
        flags = tuple(flag for flag in flags if flag != "below_zero")
        return Quantity(amount, injected, unit, "sum", None, flags).times(1.0, entry.multiplier)

    def _flags(self, quantity: Quantity, left_out: str | None) -> tuple[str, ...]:
        flags = quantity.flags
        if is_standard(self._result):
            # The highest and lowest standards scatter across the ends of their own range.
            hidden = {"extrapolated"}
            if self._result.provisional:
                hidden |= {*_PREMATURE, "incomplete"}
            flags = tuple(flag for flag in flags if flag not in hidden)
        if left_out == "below_threshold":
            flags = tuple(flag for flag in flags if flag not in ("extrapolated", "below_zero"))
        return (*flags, left_out) if left_out else flags

    def _peak(self, share: Share) -> ReportedPeak:
        quantity, details = share.quantity, None
        if quantity.calculation is not None or share.left_out:
            details = PeakQuantitation(
                unit=quantity.unit,
                amount_percent=percent(quantity.amount, self._weighed),
                norm_percent=share.norm_percent,
                signal_norm_percent=share.signal_norm_percent,
                flags=self._flags(quantity, share.left_out),
            )
        percents = {"area_percent": share.area_percent, "height_percent": share.height_percent}
        update = {"amount": quantity.amount, "quantitation": details, **percents}
        return share.peak.model_copy(update=update)

    def _row(self, row: CompoundResult) -> CompoundResult:
        entry = self._converter.entries[row.name]
        shares = self._shares_of(entry)
        if not shares:
            return row.model_copy(update={"unit": self._converter.unit(entry)})
        quantity = self._own.get(row.name)
        if quantity is None:
            quantity = shares[0].quantity if row.kind == "compound" else self._sum(entry, shares)
        if quantity.calculation is None:
            quantity = replace(quantity, unit=self._converter.unit(entry))
        reasons = {share.left_out for share in shares}
        flags = self._flags(quantity, reasons.pop() if len(reasons) == 1 else None)
        nominal = nominal_amount(entry, self._converter.sample, self._method)
        update = {
            **vars(quantity),
            **_percents(shares, in_one_signal=row.signal is not None),
            "amount_percent": percent(quantity.amount, self._weighed),
            "recovery_percent": percent(quantity.curve_amount, nominal) if quantity.curve else None,
            "flags": tuple(dict.fromkeys((*row.flags, *flags))),
        }
        return row.model_copy(update=update)


def _percents(shares: Sequence[Share], *, in_one_signal: bool) -> dict[str, float | None]:
    within = ("area_percent", "height_percent", "signal_norm_percent") if in_one_signal else ()
    return {key: total(getattr(s, key) for s in shares) for key in ("norm_percent", *within)}
