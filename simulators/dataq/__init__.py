"""A DATAQ DI-2108, DI-1110 or DI-1100."""

from chromd.simulators.dataq.device import DataqDevice

__all__ = ["DataqDevice"]
