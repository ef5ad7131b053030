"""Bringing an instrument's modules to a method's setpoints, and to their safe state."""

from __future__ import annotations

import asyncio
import time
from typing import Any

from chromd.daemon.acquisition.acquisition import Acquisition
from chromd.daemon.acquisition.connection import Connection
from chromd.daemon.acquisition.modules import Module, Pump, Sampler, Valve
from chromd.daemon.config import InstrumentConfig
from chromd.daemon.store.logbook import Level
from chromd.drivers import DeviceError
from chromd.engine.method import Method
from chromd.engine.program import Setpoints, TimetableEntry

RETRY_S = 1.0
LOOK_EVERY_S = 0.05
# Valves and outputs wait this long for the pumps to stop, and no longer for one that hangs.
PUMPS_FIRST_S = 2.0


class Hardware:
    """All of an instrument that can be commanded.

    Attributes:
        is_on: From the first setpoint until the safe state.
        set_at: When the flows and positions last changed, on the monotonic clock.
    """

    def __init__(self, acquisition: Acquisition, config: InstrumentConfig) -> None:
        self._log = acquisition.log
        self._config = config
        self._applied: dict[str, Setpoints] | None = None
        self._unsafe: set[str] = set()
        self._failed_at: dict[str, float] = {}
        self._due = asyncio.Event()
        self._asked_at = 0.0
        self.devices = {device.name: device for device in acquisition.devices}
        self.modules = [device for device in acquisition.devices if isinstance(device, Module)]
        self.sampler = next((d for d in self.modules if isinstance(d, Sampler)), None)
        self.is_on = False
        self.set_at = time.monotonic()

    @property
    def is_unsafe(self) -> bool:
        """Whether any device is still to be made safe."""
        return bool(self._unsafe)

    @property
    def is_becoming_safe(self) -> bool:
        """Whether a device that can be reached is still to be made safe."""
        return any(self.devices[name].is_up for name in self._unsafe)

    def is_needed_for(self, method: Method) -> bool:
        """Whether a run takes more than recording."""
        return bool(self.devices and (self.modules or method.setpoints or self._config.safe_state))

    def is_set_for(self, method: Method) -> bool:
        """Whether all is at the method's setpoints."""
        return not self.is_needed_for(method) or self._applied == self._setpoints(method)

    def is_off_for(self, method: Method) -> bool:
        """Whether the method needs modules, and they are not switched on."""
        return self.is_needed_for(method) and not self.is_on

    def forget_setpoints(self) -> None:
        """Things may have moved, so the setpoints are to be set again before the next run."""
        self._applied = None

    async def set_for(self, method: Method) -> None:
        """Apply the setpoints: valves and outputs first, so that no pump works against them."""
        setpoints = self._setpoints(method)
        self._unsafe.clear()
        self.is_on, self._applied = True, None
        if self.sampler and self.sampler.reading.phase == "fault":
            await self.sampler.abort()
        for name in sorted(setpoints, key=lambda name: isinstance(self.devices[name], Pump)):
            device, wanted = self.devices[name], setpoints[name]
            if isinstance(device, Pump):
                await device.limit_pressure(wanted.min_pressure_bar, wanted.max_pressure_bar)
            await self.carry_out(name, wanted)
        # A pump that the last method started has no business in this one.
        for pump in self.modules:
            if isinstance(pump, Pump) and pump.should_run and pump.name not in setpoints:
                await pump.deliver(0)
        self._applied, self.set_at = setpoints, time.monotonic()
        told = "; ".join(f"{n} {text}" for n, s in setpoints.items() if (text := describe(s)))
        self._log("setpoints", f"set: {told}" if told else "switched on")

    async def carry_out(self, name: str, action: Setpoints | TimetableEntry) -> None:
        """Set a flow, a position or outputs."""
        device = self.devices[name]
        if isinstance(device, Pump) and action.flow_ml_min is not None:
            await device.deliver(action.flow_ml_min)
        if isinstance(device, Valve) and action.position:
            await device.move(action.position)
        for line, level in (action.outputs or {}).items():
            await _set_output(device, line, high=level == "high")

    def make_safe(self) -> None:
        """Have every device put in its safe state, now or as soon as it can be reached."""
        self.is_on, self._applied = False, None
        self._unsafe = {module.name for module in self.modules} | set(self._config.safe_state)
        self._failed_at.clear()
        self._asked_at = time.monotonic()
        self._due.set()

    async def run(self) -> None:
        """Carry out ``make_safe`` until cancelled. A device that hangs holds up no other."""
        async with asyncio.TaskGroup() as tasks:
            for name in self.devices:
                tasks.create_task(self._keep_safe(name))

    async def _keep_safe(self, name: str) -> None:
        while True:
            await self._due.wait()
            if name in self._unsafe and not self._waits_for_pumps(name):
                await self._try_to_make_safe(name)
            if not self._unsafe:
                self._due.clear()
            await asyncio.sleep(LOOK_EVERY_S)

    def _waits_for_pumps(self, name: str) -> bool:
        """An autosampler does not: it must be stopped before it injects."""
        if isinstance(self.devices[name], Pump | Sampler):
            return False
        pumping = any(
            isinstance(d, Pump) and d.is_up and d.name in self._unsafe for d in self.modules
        )
        return pumping and time.monotonic() - self._asked_at < PUMPS_FIRST_S

    async def _try_to_make_safe(self, name: str) -> None:
        device, failed_at = self.devices[name], self._failed_at.get(name)
        # If ``make_safe`` is called meanwhile, its new set still has this device.
        unsafe = self._unsafe
        if not device.is_up:
            return
        if failed_at and time.monotonic() - failed_at < RETRY_S:
            return
        safe = self._config.safe_state.get(name, Setpoints())
        if isinstance(device, Pump):
            # A safe flow keeps a healthy pump going slowly. It never starts one.
            may_flow = device.should_run and not device.conditions and not failed_at
            safe = Setpoints(flow_ml_min=(safe.flow_ml_min or 0) if may_flow else 0)
        try:
            await (device.abort() if isinstance(device, Sampler) else self.carry_out(name, safe))
        except DeviceError as error:
            if not failed_at:
                self._log("not_safe", f"no safe state yet: {error}", Level.ERROR, device=name)
            self._failed_at[name] = time.monotonic()
            # A valve that did not get there is not driven again on a guess.
            if isinstance(device, Valve) and device.is_up and failed_at:
                unsafe.discard(name)
            return
        unsafe.discard(name)
        if text := describe(safe):
            self._log("safe_state", f"{name} in its safe state: {text}", device=name)

    def _setpoints(self, method: Method) -> dict[str, Setpoints]:
        trigger = self._config.trigger
        loading = {trigger.valve: Setpoints(position=trigger.load)} if trigger.valve else {}
        return loading | method.setpoints


def describe(action: Setpoints | TimetableEntry) -> str:
    """A flow, a position or outputs in words."""
    parts = [f"output {line} {level}" for line, level in (action.outputs or {}).items()]
    if action.flow_ml_min is not None:
        parts.append(f"flow {action.flow_ml_min:g} mL/min" if action.flow_ml_min else "stopped")
    if action.position:
        parts.append(f"position {action.position}")
    return ", ".join(parts)


async def _set_output(device: Connection[Any], line: int, *, high: bool) -> None:
    await device.command(lambda driver: driver.set_output(line, high))
