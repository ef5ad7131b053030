"""What a driver needs: the interface to the daemon, and the transports to its device."""

from chromd.drivers.interface import (
    Channel,
    Condition,
    DeviceError,
    Driver,
    DriverSettings,
    Gap,
    Identity,
    Samples,
    SignalDriver,
)
from chromd.drivers.transports import Address, ReplyTimeoutError, Transport, transport_for

__all__ = [
    "Address",
    "Channel",
    "Condition",
    "DeviceError",
    "Driver",
    "DriverSettings",
    "Gap",
    "Identity",
    "ReplyTimeoutError",
    "Samples",
    "SignalDriver",
    "Transport",
    "transport_for",
]
