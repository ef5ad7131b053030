"""From signals and a method to a result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version

from chromd.engine.drift import blank_for, correct
from chromd.engine.integration import integrate
from chromd.engine.method import Method
from chromd.engine.result import Result, SignalResult
from chromd.engine.signals import Signal


def process(
    signals: Signal | Sequence[Signal],
    method: Method | None = None,
    *,
    blanks: Sequence[Signal] = (),
) -> Result:
    """Integrate the signals of one run.

    Args:
        signals: The raw signals.
        method: Without one, every parameter is set automatically.
        blanks: The signals of the blank run, where the method's drift mode is ``blank``.
    """
    method = method or Method()
    results, warnings = [], []
    for signal in [signals] if isinstance(signals, Signal) else signals:
        if method.integration.source == "corrected":
            blank = blank_for(signal.name, method.drift, blanks)
            signal = replace(signal, values=correct(signal, method.drift, blank).corrected)
        table = integrate(signal, method.integration)
        warnings += [f"{signal.name}: {warning}" for warning in table.warnings]
        settings = table.settings.model_dump(mode="json", exclude_none=True)
        results.append(
            SignalResult(name=signal.name, unit=signal.unit, settings=settings, peaks=table.peaks)
        )
    return Result(engine_version=version("chromd"), warnings=warnings, signals=results)
