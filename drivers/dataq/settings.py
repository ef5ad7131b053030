"""The keys of a ``dataq`` device's table, and the divisors that give its rate."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Literal, Self

from pydantic import Field, StrictBool, model_validator

from chromd.drivers.adc import InputChannel, Line, check_channels
from chromd.drivers.interface import DriverSettings
from chromd.drivers.transports import Address

DIVIDEND = 60_000_000
_USUAL_SRATE, _MAX_DEC = 60_000, 512
# At this many scans a second, the smallest packet of one input fills in 40 ms.
_MIN_SCAN_HZ = 200


class DataqSettings(DriverSettings):
    address: Address
    """Where the device is: tcp://HOST:PORT, serial:///dev/...?baud=N or visa:RESOURCE."""
    rate_hz: float = Field(ge=0.01, le=160_000)
    """Samples a second on each channel. The nearest rate that the unit can make is used."""
    channels: tuple[InputChannel, ...] = Field(min_length=1, max_length=8)
    """The analog inputs to record."""
    digital_inputs: StrictBool | tuple[Line, ...] = False
    """Read these lines with each sample; true means all."""
    model: Literal["2108", "1110", "1100"] | None = None
    """Refuse any other model. Default: whichever of the three answers."""
    decimation: int | None = Field(default=None, ge=1, le=_MAX_DEC)
    """Conversions that a DI-2108 averages itself. Default: as many as leave 200 scans a second."""
    check_alignment: bool = True
    """Look for lost bytes, and restart the stream after one."""
    check_rate: bool = True
    """Warn when the device sends at another rate than it was set to."""
    silence_s: float = Field(default=5.0, gt=0)
    """Reconnect when a packet is overdue by this long."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_model(self.model or "2108")
        if self.divisors[1] % (self.decimation or 1):
            raise ValueError(
                f"at this rate a sample is {self.divisors[1]} conversions; "
                "decimation must divide that number"
            )
        return self

    def check_model(self, model: str) -> None:
        """Raise ``ValueError`` for what this model cannot do."""
        inputs, lines = (4, 2) if model == "1100" else (8, 7)
        check_channels(self.channels, inputs)
        if self.digital_inputs is not True and max(self.lines, default=0) >= lines:
            raise ValueError(f"a DI-{model} has the digital inputs 0 to {lines - 1}; use those")
        if model != "2108" and self.decimation not in (None, 1):
            raise ValueError(f"a DI-{model} cannot decimate; remove decimation")

    @property
    def lines(self) -> tuple[int, ...]:
        if self.digital_inputs is True:
            return tuple(range(2 if self.model == "1100" else 7))
        return tuple(sorted(set(self.digital_inputs or ())))

    @cached_property
    def divisors(self) -> tuple[int, int]:
        """``srate``, and the conversions in a sample. They are the same for every model."""
        ticks = DIVIDEND / self.rate_hz
        least = math.ceil(ticks / _USUAL_SRATE)
        counts = range(least, min(2 * least, least + 1000))
        count = min(counts, key=lambda count: round(abs(round(ticks / count) * count - ticks), 3))
        return round(ticks / count), count

    def dec(self, model: str) -> int:
        """How many of a sample's conversions the unit averages; the host does the rest."""
        srate, count = self.divisors
        if model != "2108":
            return 1
        most = max(min(DIVIDEND // (srate * _MIN_SCAN_HZ), _MAX_DEC), 1)
        return self.decimation or max(dec for dec in range(1, most + 1) if count % dec == 0)
