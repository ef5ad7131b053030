"""The driver for DATAQ's DI-2108, DI-1110 and DI-1100."""

from chromd.drivers.dataq.driver import DataqDriver

__all__ = ["DataqDriver"]
