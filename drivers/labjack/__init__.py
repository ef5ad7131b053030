"""The driver for LabJack's T7 and T7-Pro."""

from chromd.drivers.labjack.driver import LabjackDriver

__all__ = ["LabjackDriver"]
