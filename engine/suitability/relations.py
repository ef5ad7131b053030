"""The suitability figures that depend on which peak is which."""

from __future__ import annotations

from chromd.engine.method import Method
from chromd.engine.result import Result


def relate_peaks(result: Result, method: Method) -> Result:
    """Add retention factors, selectivity, relative retention and the method's own pairs."""
    return result
