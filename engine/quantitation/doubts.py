"""Warnings that put quantitation's flags into words."""

from __future__ import annotations

from collections.abc import Iterator

from chromd.engine.calibration.standards import is_standard, observe
from chromd.engine.method import Method
from chromd.engine.quantitation.settings import unknowns_signal
from chromd.engine.result import Result
from chromd.engine.settings import suggest

_MEANINGS = {
    "too_few_points": "no amount, as the curve has too few points; run more levels",
    "invalid_points": "no amount, as the curve or weight cannot take one of the points, "
    "such as a zero under 1/x or a logarithm",
    "not_monotonic": "no amount, as the curve is not monotonic; check the standards' levels",
    "falling": "the response falls as the amount rises; check the standards' levels",
    "open_bracket": "not bracketed, as standards did not calibrate it both before and after",
    "no_solution": "no amount, as the curve never reaches this response",
    "below_zero": "no amount, as the response is below the curve's intercept",
    "extrapolated": "the amount is extrapolated, outside the range of the standards",
    "istd_not_found": "no amount, as the internal standard is not found",
    "no_istd_amount": "no amount, as that of the internal standard is not given; set istd_amount",
    "no_response": "no amount, as its members are in several signals and have no summed response",
    "overflow": "no amount, as the factors make it too large to calculate with",
    "incomplete": "no amount, as one of its peaks has none",
    "mixed_units": "no amount, as its peaks' units differ",
}


def warnings_for(result: Result, method: Method) -> Iterator[str]:
    """For a quantified result."""
    if is_standard(result) and method.compounds + method.groups:
        yield from observe(result, method).warnings
    for row in result.compounds:
        yield from (f"{row.name}: {_MEANINGS[flag]}" for flag in row.flags if flag in _MEANINGS)
    for signal in result.signals:
        unnamed = [p.quantitation for p in signal.peaks if p.compound is None and p.quantitation]
        for flag in dict.fromkeys(flag for peak in unnamed for flag in peak.flags):
            if flag in _MEANINGS:
                count = sum(flag in peak.flags for peak in unnamed)
                peaks = "1 unknown peak" if count == 1 else f"{count} unknown peaks"
                yield f"{signal.name}: {peaks}: {_MEANINGS[flag]}"
    yield from _unused(result, method)


def _unused(result: Result, method: Method) -> Iterator[str]:
    """Settings that would otherwise do nothing in silence."""
    settings, names = method.quantitation, [signal.name for signal in result.signals]
    wanted = [unknowns_signal(rule, method) for rule in settings.unknowns]
    for name in dict.fromkeys([*wanted, *(span.signal for span in settings.disregard)]):
        if name is not None and name not in names:
            yield f"the quantitation settings for {name!r} match no signal; {suggest(name, names)}"
    weighed = (result.run.sample and result.run.sample.amount) or settings.sample_amount
    in_percent = settings.reporting_threshold_of == "amount_percent"
    if settings.reporting_threshold is not None and in_percent and not weighed:
        yield "the reporting threshold is not applied, as the sample's amount is not given"
