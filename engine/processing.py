"""From signals and a method to a result."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version

from chromd.engine.drift import blank_for, correct
from chromd.engine.integration import integrate
from chromd.engine.integration.settings import ManualEvent
from chromd.engine.method import Method
from chromd.engine.peaks import Peak
from chromd.engine.result import ReportedPeak, Result, RunInfo, SignalResult
from chromd.engine.sample import Sample
from chromd.engine.settings import suggest
from chromd.engine.signals import Signal

VERSION = version("chromd")


@dataclass(frozen=True)
class Blanks:
    """The signals of the stored blank runs that a method names."""

    drift: Sequence[Signal] = ()
    noise: Sequence[Signal] = ()


def process(
    signals: Signal | Sequence[Signal],
    method: Method | None = None,
    *,
    blanks: Sequence[Signal] = (),
    manual_events: Sequence[ManualEvent] = (),
    sample: Sample | None = None,
) -> Result:
    """Integrate the signals of one run, and evaluate it with the method's own calibration.

    Args:
        signals: The raw signals.
        method: Without one, every parameter is set automatically.
        blanks: The signals of the blank run that the method subtracts or measures noise in.
        manual_events: Those stored with the run, which are applied after the method's.
        sample: What was injected, with its amount and factors.
    """
    method = method or Method()
    signals = [signals] if isinstance(signals, Signal) else signals
    measured = measure(signals, method, Blanks(blanks, blanks), manual_events)
    return evaluate_all([measured.model_copy(update={"run": RunInfo(sample=sample)})], method)[0]


def evaluate_all(measured: Sequence[Result], method: Method) -> list[Result]:
    """Evaluate measured runs as one sequence, from the method's own calibration."""
    if method.only_integrates:
        return list(measured)
    from chromd.engine.calibration.updating import initial_calibration
    from chromd.engine.evaluation import evaluate_batch

    return evaluate_batch(measured, method, initial_calibration(method)).results


def measure(
    signals: Sequence[Signal],
    method: Method,
    blanks: Blanks,
    manual_events: Sequence[ManualEvent] = (),
) -> Result:
    """All that takes the raw signal: the peak tables, and each peak's shape and noise."""
    results, warnings = [], list(_unmatched(signals, method, manual_events))
    for signal in signals:
        settings = method.integration_for(signal.name)
        manual = (*settings.manual_events, *manual_events)
        own = tuple(event for event in manual if event.signal in (None, signal.name))
        seen = as_integrated(signal, method, blanks.drift)
        values = None if seen is signal else seen.values
        table = integrate(signal, settings.model_copy(update={"manual_events": own}), values)
        found = SignalResult(
            name=signal.name,
            unit=signal.unit,
            settings=table.settings.model_dump(mode="json", exclude_none=True),
            peaks=_reported(table.peaks),
        )
        doubts = table.warnings
        if method.suitability:
            from chromd.engine.suitability.measuring import measure_suitability

            found, more = measure_suitability(seen, found, method.suitability, blanks.noise)
            doubts = [*doubts, *more]
        warnings += [f"{signal.name}: {warning}" for warning in doubts]
        results.append(found)
    return Result(engine_version=VERSION, warnings=warnings, signals=results)


def as_integrated(signal: Signal, method: Method, blanks: Sequence[Signal] = ()) -> Signal:
    """The signal that the peaks' baselines refer to: the raw one, or the drift-corrected."""
    if method.integration_for(signal.name).source == "raw":
        return signal
    blank = blank_for(signal.name, method.drift, blanks)
    return replace(signal, values=correct(signal, method.drift, blank).corrected)


def _reported(peaks: Sequence[Peak]) -> list[ReportedPeak]:
    total = sum(peak.height for peak in peaks if peak.area_percent is not None)
    return [
        ReportedPeak(
            **vars(peak),
            height_percent=100 * peak.height / total
            if total and peak.area_percent is not None
            else None,
        )
        for peak in peaks
    ]


def _unmatched(
    signals: Sequence[Signal], method: Method, manual_events: Sequence[ManualEvent]
) -> Iterator[str]:
    """A misspelt name would otherwise leave its settings unused in silence."""
    names = [signal.name for signal in signals]
    manual = (*method.integration.manual_events, *manual_events)
    named = {
        "the method's settings for": list(method.signals),
        "the manual events for": [event.signal for event in manual if event.signal is not None],
    }
    for what, wanted in named.items():
        for name in dict.fromkeys(wanted):
            if name not in names:
                yield f"{what} {name!r} match no signal; {suggest(name, names)}"
