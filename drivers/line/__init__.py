"""The driver for any ADC or detector that prints numbers."""

from chromd.drivers.line.driver import LineDriver

__all__ = ["LineDriver"]
