"""From signals and a method to a result."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from importlib.metadata import version

from chromd.engine.drift import blank_for, correct
from chromd.engine.integration import integrate
from chromd.engine.integration.settings import ManualEvent
from chromd.engine.method import Method
from chromd.engine.result import Result, SignalResult
from chromd.engine.settings import suggest
from chromd.engine.signals import Signal

VERSION = version("chromd")


def process(
    signals: Signal | Sequence[Signal],
    method: Method | None = None,
    *,
    blanks: Sequence[Signal] = (),
    manual_events: Sequence[ManualEvent] = (),
) -> Result:
    """Integrate the signals of one run.

    Args:
        signals: The raw signals.
        method: Without one, every parameter is set automatically.
        blanks: The signals of the blank run, where the method's drift mode is ``blank``.
        manual_events: Those stored with the run, which are applied after the method's.
    """
    method = method or Method()
    signals = [signals] if isinstance(signals, Signal) else signals
    results, warnings = [], list(_unmatched(signals, method, manual_events))
    for signal in signals:
        settings = method.integration_for(signal.name)
        manual = (*settings.manual_events, *manual_events)
        own = tuple(event for event in manual if event.signal in (None, signal.name))
        settings = settings.model_copy(update={"manual_events": own})
        values = None
        if settings.source == "corrected":
            blank = blank_for(signal.name, method.drift, blanks)
            values = correct(signal, method.drift, blank).corrected
        table = integrate(signal, settings, values)
        warnings += [f"{signal.name}: {warning}" for warning in table.warnings]
        used = table.settings.model_dump(mode="json", exclude_none=True)
        results.append(
            SignalResult(name=signal.name, unit=signal.unit, settings=used, peaks=table.peaks)
        )
    return Result(engine_version=VERSION, warnings=warnings, signals=results)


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
