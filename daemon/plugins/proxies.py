"""Drivers that stand in for a plugin's. Each connection is a new process."""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import AsyncGenerator
from contextlib import suppress
from typing import Any

from chromd.daemon.plugins.inspection import PluginSettings
from chromd.daemon.plugins.session import Session
from chromd.drivers import (
    AutosamplerDriver,
    Channel,
    Condition,
    DeviceError,
    DigitalOutputs,
    Driver,
    Gap,
    Identity,
    PumpDriver,
    Samples,
    SignalDriver,
    ValveDriver,
)

# Together well within the time that the daemon gives a driver to close.
LONGEST_CLOSE_S = 3.0
LONGEST_DRAIN_S = 1.0
# A stream that gives nothing for the longer of these is waiting for what will never come.
LONGEST_SILENCE_S = 30.0
LONGEST_SILENCE_PERIODS = 10

_LEARNT_FROM_THE_DEVICE = {"max_flow_ml_min", "positions"}

Item = Samples | Gap | Condition


class Proxy(Driver[PluginSettings]):
    settings_type = PluginSettings

    def __init__(self, settings: PluginSettings) -> None:
        super().__init__(settings)
        self._facts = settings.facts
        self._session: Session | None = None
        self._is_built = False

    async def connect(self) -> Identity:
        settings = self.settings
        self._session = Session()
        await self._session.open()
        built = self._session.call("build", settings.driver, settings.keys, settings.where)
        try:
            await built
        except Exception as error:
            # Also where a validator has changed its mind since the config was read.
            raise DeviceError(str(error)) from None
        self._is_built = True
        self._session.watch()
        identity: Identity = await self._learn("connect")
        return identity

    async def close(self) -> None:
        session, self._session = self._session, None
        if not session:
            return
        try:
            if self._is_built and not session.failure:
                async with asyncio.timeout(LONGEST_CLOSE_S):
                    await session.call("close")
        except TimeoutError:
            raise DeviceError(f"{self.settings.driver} hung on closing, and was killed") from None
        finally:
            await session.close()

    async def _call(self, method: str, *arguments: Any) -> Any:
        if not self._session:
            raise DeviceError("not connected")
        return await self._session.call(method, *arguments)

    async def _learn(self, method: str) -> Any:
        value, facts = await self._call(method)
        changed = {name for name, fact in facts if fact != getattr(self._facts, name)}
        if fixed := sorted(changed - _LEARNT_FROM_THE_DEVICE):
            raise DeviceError(
                f"the driver has changed its {fixed[0]} since the config was read; restart chromd"
            )
        self._facts = facts
        return value


class SignalProxy(Proxy, SignalDriver[PluginSettings]):
    def __init__(self, settings: PluginSettings) -> None:
        super().__init__(settings)
        self._items: deque[Item] = deque()
        self._taking: asyncio.Task[DeviceError | None] | None = None

    @property
    def channels(self) -> tuple[Channel, ...]:
        return self._facts.channels

    @property
    def rate_hz(self) -> float:
        return self._facts.rate_hz

    @property
    def input_lines(self) -> tuple[int, ...]:
        return self._facts.input_lines

    async def stream(self) -> AsyncGenerator[Item, None]:
        limit_s = max(LONGEST_SILENCE_S, LONGEST_SILENCE_PERIODS / self.rate_hz)
        while True:
            # In a task, so that samples on their way when we are cancelled are there to drain.
            self._taking = asyncio.create_task(self._take("take"))
            if not (await asyncio.wait([self._taking], timeout=limit_s))[0]:
                raise DeviceError(f"the driver has given nothing for {limit_s:g} s")
            if failure := self._taking.result():
                raise failure
            while self._items:
                yield self._items.popleft()

    async def drain(self) -> list[Item]:
        with suppress(TimeoutError):
            async with asyncio.timeout(LONGEST_DRAIN_S):
                await self._take("drain")
        items, self._items = list(self._items), deque()
        return items

    async def close(self) -> None:
        try:
            await super().close()
        finally:
            if self._taking:
                await asyncio.wait([self._taking])

    async def _take(self, method: str) -> DeviceError | None:
        try:
            items = await self._call(method)
        except DeviceError as error:
            return error
        self._items += items
        return None


class OutputsProxy(SignalProxy, DigitalOutputs):
    @property
    def output_lines(self) -> tuple[int, ...]:
        return self._facts.output_lines

    async def set_output(self, line: int, high: bool) -> None:
        await self._call("command", "set_output", line, high)


class ModuleProxy(Proxy):
    async def read(self) -> Any:
        return await self._learn("read")


class PumpProxy(ModuleProxy, PumpDriver[PluginSettings]):
    @property
    def max_flow_ml_min(self) -> float | None:
        return self._facts.max_flow_ml_min

    async def set_flow(self, flow_ml_min: float) -> None:
        await self._call("command", "set_flow", flow_ml_min)

    async def set_pressure_limits(self, min_bar: float | None, max_bar: float | None) -> None:
        await self._call("command", "set_pressure_limits", min_bar, max_bar)

    async def start(self) -> None:
        await self._call("command", "start")

    async def stop(self) -> None:
        await self._call("command", "stop")


class ValveProxy(ModuleProxy, ValveDriver[PluginSettings]):
    @property
    def positions(self) -> tuple[str, ...] | None:
        return self._facts.positions

    async def move(self, position: str) -> None:
        await self._call("command", "move", position)


class SamplerProxy(ModuleProxy, AutosamplerDriver[PluginSettings]):
    @property
    def vials(self) -> tuple[str, ...]:
        return self._facts.vials

    def check_volume(self, volume_ul: float) -> None:
        if self.settings.check_volume:
            self.settings.check_volume(volume_ul)

    async def begin_injection(self, vial: str, volume_ul: float | None) -> None:
        await self._call("begin_injection", vial, volume_ul)

    async def abort(self) -> None:
        await self._call("command", "abort")


PROXIES: dict[str, type[Proxy]] = {
    "signal": SignalProxy,
    "signal with outputs": OutputsProxy,
    "pump": PumpProxy,
    "valve": ValveProxy,
    "autosampler": SamplerProxy,
}
