"""A LabJack T7 or T7-Pro."""

from chromd.simulators.labjack.device import LabjackDevice

__all__ = ["LabjackDevice"]
