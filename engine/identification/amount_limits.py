"""Amount limits: a peak is its compound only if the amount that it gives is plausible."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from chromd.engine.identification.groups import sum_groups
from chromd.engine.method import Method
from chromd.engine.result import Result

# An amount on its limit is within it, however the fit rounds.
EDGE = 1e-9
NOT_FOUND = {"found": False, "peaks": (), "rt_min": None, "rrt": None, "area": None, "height": None}


def within_amount_limits(
    named: Result, method: Method, quantify: Callable[[Result], Result]
) -> Result:
    """Quantify, and quantify again without the compounds that were outside their limits.

    A standard keeps its compounds: it defines the amounts, so a stale curve must not reject it.
    """
    quantified = quantify(named)
    sample = named.run.sample
    if sample is not None and sample.type == "standard":
        return quantified
    amounts = {row.name: row.amount for row in quantified.compounds}
    reasons = {}
    for compound in method.compounds:
        amount, low, high = amounts.get(compound.name), compound.amount_low, compound.amount_high
        if amount is not None and low is not None and amount < low - EDGE * abs(low):
            reasons[compound.name] = f"{amount:.6g}, is below amount_low = {low:g}"
        if amount is not None and high is not None and amount > high + EDGE * abs(high):
            reasons[compound.name] = f"{amount:.6g}, is above amount_high = {high:g}"
    return quantify(_withdrawn(named, method, reasons)) if reasons else quantified


def _withdrawn(named: Result, method: Method, reasons: Mapping[str, str]) -> Result:
    """The result with these compounds not found, and their peaks unknown again."""
    rows = [
        row.model_copy(update={**NOT_FOUND, "flags": (*row.flags, "outside_amount_limits")})
        if row.name in reasons
        else row
        for row in named.compounds
        if row.kind == "compound"
    ]
    signals = []
    for signal in named.signals:
        peaks = [
            peak.model_copy(update={"compound": None}) if peak.compound in reasons else peak
            for peak in signal.peaks
        ]
        signals.append(signal.model_copy(update={"peaks": peaks}))
    warnings = [f"{name!r} counts as not found: its amount, {why}" for name, why in reasons.items()]
    return named.model_copy(
        update={
            "signals": signals,
            "compounds": [*rows, *sum_groups(method.groups, rows, signals)],
            "warnings": [*named.warnings, *warnings],
        }
    )
