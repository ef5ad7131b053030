"""The ``example-uv`` driver."""

from __future__ import annotations

import re
from collections.abc import AsyncGenerator
from typing import Literal

import numpy as np
from pydantic import Field

from chromd.drivers import (
    Address,
    Channel,
    DriverSettings,
    Gap,
    Identity,
    Samples,
    SignalDriver,
    transport_for,
)

_IDENTITY = re.compile(rb"(UV-1),(\w+),([\d.]+)")
_SAMPLE = re.compile(rb"(\d{1,12}),(-?\d{1,9}|OVER)")


class UvSettings(DriverSettings):
    address: Address
    """Where the detector is."""
    wavelength_nm: int = Field(default=254, ge=190, le=700)
    """The wavelength to measure at."""
    rate_hz: Literal[5, 20, 100] = 20
    """Samples a second."""
    timeout_s: float = Field(default=2.0, gt=0, le=20)
    """How long to wait for a reply or a sample."""


class UvDriver(SignalDriver[UvSettings]):
    """A made-up UV detector, as an example of a plugin."""

    settings_type = UvSettings

    def __init__(self, settings: UvSettings) -> None:
        super().__init__(settings)
        self._port = transport_for(settings.address)

    @property
    def channels(self) -> tuple[Channel, ...]:
        return (Channel(name=f"uv{self.settings.wavelength_nm}", unit="mAU"),)

    @property
    def rate_hz(self) -> float:
        return self.settings.rate_hz

    async def connect(self) -> Identity:
        await self._port.open()
        reply = await self._ask(b"ID?")
        if not (identity := _IDENTITY.fullmatch(reply)):
            raise self._port.error(f"{reply[:40]!r} is not a UV-1's answer; check the address")
        command = b"WL %d" % self.settings.wavelength_nm
        if (reply := await self._ask(command)) != command:
            raise self._port.error(f"{command!r} was answered by {reply[:40]!r}; check the lamp")
        return Identity(*(part.decode() for part in identity.groups()))

    async def close(self) -> None:
        await self._port.close()

    async def stream(self) -> AsyncGenerator[Samples | Gap, None]:
        await self._port.write(b"RUN %d\n" % self.settings.rate_hz)
        expected = 0
        while True:
            line = await self._port.read_until(b"\n", self.settings.timeout_s)
            sample = _SAMPLE.fullmatch(line)
            if not sample or (index := int(sample[1])) < expected:
                raise self._port.error(f"{line[:40]!r} is not the next sample; check the cable")
            if index > expected:
                yield Gap(f"the detector skipped {index - expected} samples")
            expected = index + 1
            value = np.nan if sample[2] == b"OVER" else int(sample[2]) / 1000
            # The time comes from the detector's count, never from when the line arrived.
            yield Samples(np.array([index / self.rate_hz]), np.array([[value]]))

    async def _ask(self, command: bytes) -> bytes:
        return await self._port.query(command + b"\n", b"\n", self.settings.timeout_s)
