"""The keys of a ``labjack-t7`` device's table."""

from __future__ import annotations

import math
from typing import Literal, Self

from pydantic import Field, StrictBool, field_validator, model_validator

from chromd.drivers.adc import InputChannel, Line, check_channels, inputs_of
from chromd.drivers.interface import DriverSettings
from chromd.drivers.transports.tcp import TcpTransport

RANGES_V = (10.0, 1.0, 0.1, 0.01)
_INPUTS = 14
_MAX_SAMPLES_PER_S, _MAX_POLL_HZ = 100_000, 200
_MIN_SCAN_HZ = 100


class LabjackChannel(InputChannel):
    range_v: float = 10.0
    """The input spans ± this: 10, 1, 0.1 or 0.01."""
    differential: bool = False
    """Measure an even input against the next one, instead of against ground."""

    @field_validator("range_v")
    @classmethod
    def _check_range(cls, range_v: float) -> float:
        if range_v not in RANGES_V:
            raise ValueError("the range must be 10, 1, 0.1 or 0.01")
        return range_v


class LabjackSettings(DriverSettings):
    address: str
    """The Modbus port, as in tcp://HOST:502."""
    rate_hz: float = Field(ge=0.01, le=_MAX_SAMPLES_PER_S)
    """Samples a second on each channel."""
    channels: tuple[LabjackChannel, ...] = Field(min_length=1, max_length=_INPUTS)
    """The analog inputs to record."""
    mode: Literal["stream", "poll"] = "stream"
    """A stream is timed by the device. Polling is timed by the host, and can resolve more."""
    stream_port: int | None = Field(default=None, ge=1, le=65535)
    """Default: 702 if the address's port is 502, and otherwise the port after it."""
    digital_inputs: StrictBool | tuple[Line, ...] = False
    """Read these FIO lines with each sample; true means all that are not outputs."""
    digital_outputs: tuple[Line, ...] = ()
    """The FIO lines that a method may drive."""
    resolution: int = Field(default=0, ge=0, le=12)
    """The resolution index: higher is slower and quieter. Above 8 needs a polled T7-Pro."""
    settling_us: float = Field(default=0.0, ge=0, le=50_000)
    """A stream's settling time; 0 is automatic."""
    oversample: int | None = Field(default=None, ge=1, le=1_000_000)
    """Scans of a stream that make one sample. Default: enough for 100 scans a second."""
    separator_is_counted: bool = True
    """Whether the scan that marks an overflow is among those that the device calls skipped."""
    check_rate: bool = True
    """Warn when the device delivers another rate than it was set to."""
    silence_s: float = Field(default=5.0, gt=0)
    """Reconnect when a packet or a reply is overdue by this long."""

    @field_validator("address")
    @classmethod
    def _check_address(cls, address: str) -> str:
        if not (address.startswith("tcp://") and address.isprintable()):
            raise ValueError(f"{address!r}: a T7 is reached over Ethernet; write tcp://HOST:502")
        TcpTransport(address)
        return address

    @model_validator(mode="after")
    def _check_wiring(self) -> Self:
        check_channels(self.channels, _INPUTS)
        for number, channel in zip(inputs_of(self.channels), self.channels, strict=True):
            if channel.differential and number % 2:
                raise ValueError(f"channel {channel.name} is differential; give it an even input")
        if both := set(self.lines) & set(self.digital_outputs):
            raise ValueError(f"line {min(both)} is both an input and an output; keep one")
        return self

    @model_validator(mode="after")
    def _check_mode(self) -> Self:
        if self.mode == "poll":
            if self.rate_hz > _MAX_POLL_HZ:
                raise ValueError(f'polling ends at {_MAX_POLL_HZ} Hz; use mode = "stream"')
            if self.oversample or self.settling_us:
                raise ValueError("oversample and settling_us are for a stream; remove them")
        elif self.resolution > 8:
            raise ValueError('a stream\'s resolution ends at 8; lower it, or use mode = "poll"')
        elif self.rate_hz * self.factor * self.width > _MAX_SAMPLES_PER_S:
            raise ValueError(
                f"a T7 streams {_MAX_SAMPLES_PER_S} readings a second in all, the digital inputs "
                "counting as one channel; lower rate_hz or oversample"
            )
        elif self.port_of_stream > 65535:
            raise ValueError("there is no port after 65535; give stream_port")
        return self

    @property
    def lines(self) -> tuple[int, ...]:
        if self.digital_inputs is True:
            return tuple(line for line in range(8) if line not in self.digital_outputs)
        return tuple(sorted(set(self.digital_inputs or ())))

    @property
    def width(self) -> int:
        """The readings in a scan."""
        return len(self.channels) + bool(self.lines)

    @property
    def factor(self) -> int:
        return self.oversample or math.ceil(_MIN_SCAN_HZ / self.rate_hz)

    @property
    def port_of_stream(self) -> int:
        port = TcpTransport(self.address).port
        return self.stream_port or (702 if port == 502 else port + 1)
