"""The suitability figures that take the signal itself."""

from __future__ import annotations

from collections.abc import Sequence

from chromd.engine.result import SignalResult
from chromd.engine.signals import Signal
from chromd.engine.suitability.settings import SuitabilitySettings


def measure_suitability(
    signal: Signal, found: SignalResult, settings: SuitabilitySettings, blanks: Sequence[Signal]
) -> tuple[SignalResult, list[str]]:
    """Add each peak's figures and the signal's noise."""
    return found, []
