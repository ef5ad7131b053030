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
from chromd.drivers.modules import (
    AutosamplerDriver,
    CommandRefusedError,
    DigitalOutputs,
    PumpDriver,
    PumpReading,
    SamplerReading,
    ValveDriver,
)
from chromd.drivers.transports import Address, ReplyTimeoutError, Transport, transport_for

__all__ = [
    "Address",
    "AutosamplerDriver",
    "Channel",
    "CommandRefusedError",
    "Condition",
    "DeviceError",
    "DigitalOutputs",
    "Driver",
    "DriverSettings",
    "Gap",
    "Identity",
    "PumpDriver",
    "PumpReading",
    "ReplyTimeoutError",
    "SamplerReading",
    "Samples",
    "SignalDriver",
    "Transport",
    "ValveDriver",
    "transport_for",
]
