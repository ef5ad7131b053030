"""Post-run integration: from a signal to its peak table."""

from chromd.engine.integration.integrator import PeakTable, integrate

__all__ = ["PeakTable", "integrate"]
