"""Drift correction, integration and file formats. No device, database or event loop."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from chromd.engine.drift import (
        AdaptiveCorrector,
        BlankCorrector,
        Corrected,
        DriftCorrector,
        Patent1Corrector,
        Patent2Corrector,
    )
    from chromd.engine.errors import InputError
    from chromd.engine.formats import read_signals
    from chromd.engine.method import Method, load_method
    from chromd.engine.processing import process
    from chromd.engine.result import Result
    from chromd.engine.sample import Sample
    from chromd.engine.signals import Signal

__all__ = [
    "AdaptiveCorrector",
    "BlankCorrector",
    "Corrected",
    "DriftCorrector",
    "InputError",
    "Method",
    "Patent1Corrector",
    "Patent2Corrector",
    "Result",
    "Sample",
    "Signal",
    "load_method",
    "process",
    "read_signals",
]

# Names load on first use, so that a command which needs no numbers starts without NumPy.
_HOMES = ("errors", "signals", "sample", "drift", "method", "result", "formats", "processing")


def __getattr__(name: str) -> Any:
    if name in __all__:
        modules = (import_module(f"{__name__}.{home}") for home in _HOMES)
        return next(getattr(module, name) for module in modules if hasattr(module, name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
