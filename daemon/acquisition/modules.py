"""The connections to pumps, valves and autosamplers, which are polled and given commands."""

from __future__ import annotations

import asyncio
import time
from abc import abstractmethod
from collections.abc import Awaitable, Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from chromd.daemon.acquisition.connection import Connection, D
from chromd.drivers import (
    AutosamplerDriver,
    Channel,
    CommandRefusedError,
    Condition,
    PumpDriver,
    PumpReading,
    SamplerReading,
    Samples,
    ValveDriver,
)

# Often enough for a pressure curve, and seldom enough to leave a 9600-baud line mostly free.
POLL_HZ = 2.0
# An injection's time is known only to within this.
INJECTION_POLL_S = 0.02
LONGEST_INJECTION_S = 900.0

T = TypeVar("T")


class Module(Connection[D]):
    """A device that moves something."""

    _broken: Exception | None = None

    @property
    def channels(self) -> tuple[Channel, ...]:
        return ()

    @property
    def rate_hz(self) -> float:
        return POLL_HZ

    @abstractmethod
    async def _poll(self, driver: D) -> None:
        """Read the device's state."""

    async def _serve(self) -> None:
        self._broken = None
        while True:
            began = time.monotonic()
            async with self._turn:
                await self._act(self._poll)
            self._come_up()
            await asyncio.sleep(began + 1 / POLL_HZ - time.monotonic())

    async def _act(self, action: Callable[[D], Awaitable[T]]) -> T:
        # After a command has failed, replies may be out of step; only a new connection is safe.
        if self._broken:
            raise self._broken
        try:
            return await super()._act(action)
        except CommandRefusedError:
            raise
        except Exception as error:
            self._broken = error
            raise


class Pump(Module[PumpDriver[Any]]):
    """Its pressure and flow are recorded as curves.

    Attributes:
        should_run: Whether we have started it and not stopped it since.
    """

    reading: PumpReading | None = None
    should_run = False
    _max_bar: float | None = None
    _has_sensor = True

    @cached_property
    def _curves(self) -> tuple[Channel, ...]:
        # Not validated: the suffix may take a device's name past the longest for a channel.
        return tuple(
            Channel.model_construct(name=f"{self.name}_{curve}", unit=unit, auxiliary=True)
            for curve, unit in (("pressure", "bar"), ("flow", "mL/min"))
        )

    @property
    def channels(self) -> tuple[Channel, ...]:
        return self._curves if self._has_sensor else self._curves[1:]

    @property
    def readings(self) -> dict[str, float | str | bool | None]:
        if not (self.is_up and self.reading):
            return {}
        return {
            "flow_ml_min": self.reading.flow_ml_min,
            "pressure_bar": self.reading.pressure_bar,
            "running": self.is_running,
        }

    @property
    def is_running(self) -> bool:
        """As the pump says, or else as we last told it."""
        said = self.reading.running if self.reading else None
        return self.should_run if said is None else said

    async def limit_pressure(self, min_bar: float | None, max_bar: float | None) -> None:
        """Set the limits in the pump itself, where they hold even if the daemon dies."""
        if min_bar is not None or max_bar is not None:
            await self.command(lambda driver: driver.set_pressure_limits(min_bar, max_bar))
        self._max_bar = max_bar

    async def deliver(self, flow_ml_min: float) -> None:
        """Pump at this flow; at 0, stop."""

        async def act(driver: PumpDriver[Any]) -> None:
            if not flow_ml_min:
                self.should_run = False
                await driver.stop()
                return
            await driver.set_flow(flow_ml_min)
            if not self.should_run:
                await driver.start()
                self.should_run = True
                self._note(Condition("pump", None))

        await self.command(act)

    async def _poll(self, driver: PumpDriver[Any]) -> None:
        reading = await driver.read()
        if self.reading is None:
            self._has_sensor = reading.pressure_bar is not None
        self.reading = reading
        pressure_bar = np.nan if reading.pressure_bar is None else reading.pressure_bar
        row = [pressure_bar, reading.flow_ml_min if self.is_running else 0.0]
        self._take(Samples(np.array([time.monotonic()]), np.array([row[-len(self.channels) :]])))
        self._note(Condition("pump", self._fault(reading)))

    def _fault(self, reading: PumpReading) -> str | None:
        if reading.faults:
            return ", ".join(reading.faults)
        if self._max_bar and (reading.pressure_bar or 0) > self._max_bar and self.should_run:
            return f"over-pressure: {reading.pressure_bar:g} bar, above {self._max_bar:g}"
        if self.should_run and reading.running is False:
            return "the pump has stopped by itself, or someone has stopped it"
        return None


class Valve(Module[ValveDriver[Any]]):
    """A valve."""

    position: str | None = None

    @property
    def readings(self) -> dict[str, float | str | bool | None]:
        return {"position": self.position} if self.is_up else {}

    async def move(self, position: str) -> None:
        """Return once it is there."""
        await self.command(lambda driver: driver.move(position))
        self.position = position

    async def _poll(self, driver: ValveDriver[Any]) -> None:
        self.position = await driver.read()


class Sampler(Module[AutosamplerDriver[Any]]):
    """An autosampler."""

    reading = SamplerReading("busy")

    @property
    def readings(self) -> dict[str, float | str | bool | None]:
        return {"phase": self.reading.phase} if self.is_up else {}

    async def begin_injection(self, vial: str, volume_ul: float | None) -> None:
        """Send the command, once."""
        await self.command(lambda driver: driver.begin_injection(vial, volume_ul))

    async def injection(self) -> float:
        """Wait for the injection that was begun, and return its instant on the monotonic clock.

        Raises:
            CommandRefusedError: The sampler failed or finished without one being seen.
        """
        not_yet = began = time.monotonic()
        while not_yet - began < LONGEST_INJECTION_S:
            asked = time.monotonic()
            await self.command(self._poll)
            if self.reading.phase == "injected":
                return (not_yet + time.monotonic()) / 2
            if self.reading.phase != "busy":
                break
            not_yet = asked
            await asyncio.sleep(INJECTION_POLL_S)
        cause = self.reading.detail if self.reading.phase == "fault" else "no injection was seen"
        raise CommandRefusedError(f"{self.name}: {cause or 'fault'}")

    async def abort(self) -> None:
        """End an injection under way, or clear a fault."""

        async def act(driver: AutosamplerDriver[Any]) -> None:
            if (await driver.read()).phase != "ready":
                await driver.abort()
            await self._poll(driver)

        await self.command(act)

    async def _poll(self, driver: AutosamplerDriver[Any]) -> None:
        self.reading = await driver.read()
        fault = (self.reading.detail or "fault") if self.reading.phase == "fault" else None
        self._note(Condition("sampler", fault))
