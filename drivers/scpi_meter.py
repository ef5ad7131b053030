"""What the drivers of SCPI multimeters share: settings, overloads, silence and closing."""

from __future__ import annotations

import time
from abc import abstractmethod
from collections.abc import AsyncGenerator
from typing import Literal, Self, TypeVar

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from chromd.drivers.interface import (
    Channel,
    Condition,
    DriverSettings,
    Event,
    Floats,
    Identity,
    Samples,
    SignalDriver,
)
from chromd.drivers.scpi import Scpi
from chromd.drivers.transports import Address
from chromd.drivers.voltage import VoltageChannel

OVERLOAD = 9.9e37
_STEPS = {"range_v": (0.1, 1, 10, 100, 1000), "nplc": (0.02, 0.2, 1, 10, 100)}
# A chosen integration time leaves this part of the period free, and lasts 10 cycles at most.
_HEADROOM = 0.05
_AUTOMATIC_NPLC = (10, 1, 0.2)
_SILENCE_S = 5.0
# A signal that hovers at the end of the range counts as one overload.
_OVERLOAD_HOLD_S = 1.0


class MeterSettings(DriverSettings):
    address: Address
    """Where the device is: tcp://HOST:PORT, serial:///dev/...?baud=N or visa:RESOURCE."""
    rate_hz: float = Field(ge=1 / 3600)
    """Readings a second."""
    channels: tuple[VoltageChannel, ...] = Field(min_length=1, max_length=1)
    """The meter's one input."""
    range_v: float = 10
    """The fixed range: 0.1, 1, 10, 100 or 1000 V."""
    nplc: float | None = None
    """Mains cycles for each reading: 0.02, 0.2, 1, 10 or 100. Default: the most that fit, to 10."""
    autozero: bool = False
    """Measure the meter's own zero after each reading, which doubles the time that it takes."""
    mains_hz: Literal[50, 60] = 50
    """Used to work out how long a reading takes."""
    reply_timeout_s: float = Field(default=2.0, gt=0, le=600)
    """How long to wait for the reply to a query."""
    silence_s: float = Field(default=_SILENCE_S, gt=0, le=86400)
    """Reconnect when the meter has not answered, or a reading is overdue, for this long."""
    check_rate: bool = True
    """Warn when readings come at another rate than ``rate_hz``."""

    @field_validator("range_v", "nplc")
    @classmethod
    def _is_a_step(cls, value: float | None, info: ValidationInfo) -> float | None:
        steps = _STEPS[info.field_name or ""]
        if value is not None and value not in steps:
            raise ValueError(f"the meter has no {value:g}; use {', '.join(map(str, steps))}")
        return value

    @model_validator(mode="after")
    def _check_reach(self) -> Self:
        highest_hz = min(1 / (self.reading_s + self.overhead_s), self.ceiling_hz)
        if self.rate_hz > highest_hz:
            raise ValueError(
                f"rate_hz is {self.rate_hz:g}, but with nplc {self.cycles:g} and autozero "
                f"{'on' if self.autozero else 'off'} this meter and link reach "
                f"{int(highest_hz * 100) / 100:g} Hz; lower rate_hz"
                + (" or nplc" if self.cycles > _STEPS["nplc"][0] else "")
            )
        return self

    @property
    @abstractmethod
    def overhead_s(self) -> float:
        """What each reading takes beyond its integration."""

    @property
    def ceiling_hz(self) -> float:
        return np.inf

    @property
    def cycles(self) -> float:
        room_s = (1 - _HEADROOM) / self.rate_hz - self.overhead_s
        fitting = (nplc for nplc in _AUTOMATIC_NPLC if self._duration_s(nplc) <= room_s)
        return self.nplc or next(fitting, _STEPS["nplc"][0])

    @property
    def reading_s(self) -> float:
        return self._duration_s(self.cycles)

    def _duration_s(self, nplc: float) -> float:
        return nplc / self.mains_hz * (2 if self.autozero else 1)


M = TypeVar("M", bound=MeterSettings)


class MeterDriver(SignalDriver[M]):
    def __init__(self, settings: M, scpi: Scpi) -> None:
        super().__init__(settings)
        self._scpi = scpi
        self._farewell: tuple[str, ...] = ()
        self._overloaded_s: float | None = None
        self._pending: list[Event] = []

    @property
    def channels(self) -> tuple[Channel, ...]:
        return (self.settings.channels[0].described(-self.settings.range_v, self.settings.range_v),)

    @property
    def rate_hz(self) -> float:
        return self.settings.rate_hz

    async def stream(self) -> AsyncGenerator[Event, None]:
        limit_s = self.settings.silence_s + 1 / self.rate_hz
        heard_at = time.monotonic()
        while True:
            events = await self._take()
            self._pending += events
            heard = any(isinstance(event, Samples) for event in events)
            while self._pending:
                yield self._pending.pop(0)
            if heard:
                heard_at = time.monotonic()
            elif time.monotonic() - heard_at > limit_s:
                raise self._scpi.silent(f"no usable reading for {limit_s:.3g} s")

    async def drain(self) -> list[Event]:
        pending, self._pending = self._pending, []
        return pending

    async def close(self) -> None:
        farewell, self._farewell = self._farewell, ()
        try:
            if farewell:
                await self._scpi.leave(*farewell)
        finally:
            await self._scpi.transport.close()

    @abstractmethod
    async def _take(self) -> list[Event]:
        """Wait for the next poll, and make it."""

    async def _wake(self) -> None:
        """Try to rouse a meter that does not answer its first query."""

    async def _identify(self, *models: str) -> Identity:
        identity = await self._scpi.identify(self._wake)
        if identity.model not in models:
            raise self._scpi.transport.error(
                f"this is a {identity.model!r}, not a {' or '.join(models)}; "
                "check the address and the driver"
            )
        return identity

    def _samples(self, time_s: Floats, volts: Floats) -> list[Event]:
        """The readings in the channel's unit, with NaN for each overload."""
        over = np.abs(volts) >= OVERLOAD
        values = self.settings.channels[0].convert(np.where(over, np.nan, volts))
        events: list[Event] = [Samples(time_s, values[:, np.newaxis])]
        if over.any():
            if self._overloaded_s is None:
                message = f"the signal is beyond the {self.settings.range_v:g} V range"
                events.insert(0, Condition("overload", f"{message}; raise range_v"))
            self._overloaded_s = float(time_s[over][-1])
        elif self._overloaded_s is not None and time_s[-1] - self._overloaded_s > _OVERLOAD_HOLD_S:
            self._overloaded_s = None
            events.append(Condition("overload", None))
        return events
