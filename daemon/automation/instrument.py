"""An instrument: its devices and runs, and the commands, triggers and faults that direct them."""

from __future__ import annotations

import asyncio
from collections.abc import Coroutine
from contextlib import suppress
from functools import partial
from typing import Any

from sqlite_utils import Database

from chromd.daemon.acquisition.acquisition import Acquisition
from chromd.daemon.acquisition.connection import Connection
from chromd.daemon.acquisition.devices import Device
from chromd.daemon.acquisition.method_file import LoadedMethod
from chromd.daemon.acquisition.modules import Module, Pump
from chromd.daemon.acquisition.recorder import Recorder
from chromd.daemon.acquisition.run import Moment, OpenRun, Plan
from chromd.daemon.automation.compatibility import load_checked
from chromd.daemon.automation.hardware import Hardware
from chromd.daemon.automation.injection import Injection, InjectionError
from chromd.daemon.automation.readiness import unmet_conditions
from chromd.daemon.automation.sequencer import Sequencer
from chromd.daemon.automation.states import Facts
from chromd.daemon.automation.timetable import Timetable, injection_entries
from chromd.daemon.automation.triggers import Trigger
from chromd.daemon.config import InstrumentConfig
from chromd.daemon.store import switches
from chromd.daemon.store.logbook import Level
from chromd.daemon.store.methods import MethodText
from chromd.daemon.store.runs import RunState
from chromd.daemon.store.switches import Switches
from chromd.drivers import DeviceError, Samples
from chromd.engine.method import Method
from chromd.engine.program import TimetableEntry

TICK_S = 0.1
SAFE_STATE_PATIENCE_S = 6.0


class Instrument:
    """A named set of devices that start and stop together. It is its acquisition's director.

    Attributes:
        fault: What made it go to its safe state. It stands until someone prepares it again.
        breakage: Why it has no devices, where a plugin has failed to load.
        obstacles: Other reasons, by key, why it is not ready.
        injection: The run that is being prepared.
        wanted_on: Someone has asked for the setpoints to be kept.
    """

    def __init__(self, recorder: Recorder, devices: list[Device], config: InstrumentConfig) -> None:
        self.name = recorder.instrument
        self.config = config
        self.recorder = recorder
        self.acquisition = Acquisition(recorder, devices, self)
        self.log = self.acquisition.log
        self.hardware = Hardware(self.acquisition, config)
        self.trigger = Trigger(config.trigger, self.acquisition)
        self.sequencer = Sequencer(self)
        self.fault: str | None = None
        self.breakage: str | None = None
        self.obstacles: dict[str, str] = {}
        self.injection: Injection | None = None
        self.wanted_on = False
        self._writer = recorder.services.writer
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._stored = Switches()
        self._scheduled = asyncio.Event()
        self._closing = False

    @property
    def method(self) -> Method:
        """That of the run being prepared, or else the instrument's own."""
        return (self.injection.plan.method if self.injection else self.recorder.method).method

    @property
    def facts(self) -> Facts:
        """What decides the state."""
        run, devices = self.recorder.run, self.acquisition.devices
        is_off = self.hardware.is_needed_for(self.method) and not self.hardware.is_on
        return Facts(
            in_run=run is not None,
            starting=bool(self.injection and self.injection.is_committed and not run)
            or (run is not None and not run.is_stored and run.start.trigger != "cycle"),
            faulty=bool(self._writer.fault or self.fault or self.breakage),
            any_device_open=not devices or any(device.is_open for device in devices),
            all_ready=not (self.missing() if is_off else self.unmet(self.method)),
            processing=bool(self.acquisition.unprocessed),
            held=is_off or (self.trigger.held and not self.injection),
        )

    @property
    def complaints(self) -> list[str]:
        """All that is wrong now."""
        found = [self._writer.fault, self.breakage, self.fault, *self.obstacles.values()]
        found += [f"{d.name}: {text}" for d in self.acquisition.devices for text in d.complaints]
        is_off = self.hardware.is_needed_for(self.method) and not self.hardware.is_on
        if self.acquisition.devices and not (self.recorder.run or is_off or self.facts.starting):
            found += self.unmet(self.method)
        return list(dict.fromkeys(filter(None, [*found, self.sequencer.complaint])))

    def missing(self) -> list[str]:
        """What keeps it from being switched on."""
        absent = [f"{d.name}: {d.complaints[0]}" for d in self.acquisition.devices if not d.is_up]
        return [*self.obstacles.values(), *absent]

    def unmet(self, method: Method) -> list[str]:
        """What keeps a run of this method from starting."""
        return self.missing() or list(unmet_conditions(method, self.hardware, self.recorder))

    def obstruct(self, key: str, reason: str | None) -> None:
        """Make the instrument not ready for a reason or, with none, lift that."""
        stood = self.obstacles.pop(key, None)
        if reason:
            self.obstacles[key] = reason
        if reason and not stood:
            self.log("not_ready", reason, Level.WARNING)

    def recover(self, stored: Switches) -> None:
        """Take up where the last daemon left off. Nothing moves unless the config allows it."""
        self._stored = stored
        self.fault, self.trigger.held = stored.fault, stored.held
        if self.breakage:
            self.log("plugin_failed", self.breakage, Level.ERROR)
        elif stored.is_on:
            self.hardware.make_safe()
            self.trigger.held |= not self.config.restart_after_crash
            self.log("found_on", "the last daemon died with the modules on", Level.WARNING)

    async def run(self) -> None:
        """Go on until cancelled, and then leave the modules safe while they are connected."""
        async with asyncio.TaskGroup() as group:
            parts = [group.create_task(part.run()) for part in (self.acquisition, self.hardware)]
            try:
                while True:
                    self._attend()
                    await asyncio.sleep(TICK_S)
            finally:
                await self._shut_down()
                for part in parts:
                    part.cancel()

    async def switch_on(self, method: Method) -> None:
        """Bring the modules to a method's setpoints, once all are connected."""
        if self.hardware.is_set_for(method):
            return
        while self.missing() or self.hardware.is_becoming_safe:  # noqa: ASYNC110
            await asyncio.sleep(TICK_S)
        if not self.hardware.is_on:
            # On disk first, so that the next daemon knows of a pump that this one left running.
            self.hardware.is_on = True
            self._store_switches()
            await self._writer.flush()
        await self.hardware.set_for(method)

    def stand_down(self, state: RunState, how: str) -> str | None:
        """End the run and all that leads to one, make the modules safe, and return the run's id."""
        self.sequencer.interrupt(how, closing=self._closing)
        self.cancel("procedure")
        run_id = self.acquisition.end_now(state, how)
        self.rest()
        return run_id

    def rest(self) -> None:
        """Make the modules safe, and keep the trigger from switching them on again."""
        self.wanted_on = False
        if self.hardware.is_on or self.hardware.is_needed_for(self.method):
            self.trigger.held = self.trigger.held or not self._closing
            self.hardware.make_safe()

    def load_method(self, db: Database, source: MethodText) -> LoadedMethod:
        """Check a method against the devices, as far as they are known, and the store."""
        drivers = {device.name: device.driver for device in self.acquisition.devices}
        return load_checked(db, source, drivers, self.config.trigger)

    def trip(self, cause: str) -> None:
        """A module has failed."""
        if self.fault is None:
            self.fault = cause
            self.log("tripped", f"{cause}; going to the safe state", Level.ERROR)
            self.stand_down(RunState.ABORTED, f"aborted: {cause}")

    def undertake(self, role: str, work: Coroutine[Any, Any, None]) -> None:
        """Do something in the background, in place of whatever had that role."""
        self.cancel(role)
        task = self._tasks[role] = asyncio.create_task(work)
        task.add_done_callback(self._note_outcome)

    def cancel(self, role: str) -> None:
        """End what is being done in a role."""
        if role == "procedure":
            self.injection = None
        if task := self._tasks.pop(role, None):
            task.cancel()

    def is_doing(self, role: str) -> bool:
        """Whether something is being done in a role."""
        return role in self._tasks and not self._tasks[role].done()

    def request(self, plan: Plan) -> None:
        """Start a run as soon as the instrument is ready for it."""
        self.undertake("procedure", self._make(injection := Injection(self, plan)))
        self.injection = injection

    async def next_scheduled_time(self) -> None:
        """Wait for it."""
        self._scheduled.clear()
        await self._scheduled.wait()

    def triggers_in(self, device: Connection[Any], samples: Samples) -> list[float]:
        """See ``Director``."""
        if self.trigger.kind != "cycle":
            return self.trigger.edges_in(device, samples)
        is_due = self.recorder.run is None and self._may_trigger and not isinstance(device, Module)
        return [float(samples.time_s[0])] if is_due and not self.unmet(self.method) else []

    def triggered(self, zero: Moment) -> None:
        """See ``Director``."""
        kind, unmet = self.trigger.kind, self.unmet(self.method)
        if self.recorder.run:
            self.log("trigger_missed", f"a {kind} trigger came during the run", Level.WARNING)
            self.sequencer.note_missed_trigger()
        elif self.injection and self.injection.awaits_trigger:
            self.injection.begin(zero)
        elif self._may_trigger or (self.trigger.is_external and self.sequencer.is_waiting):
            self.acquisition.begin(zero, Plan(self.recorder.method, kind))
            self.sequencer.note_missed_trigger()
        elif self.trigger.is_armed:
            self.log("trigger_missed", f"a {kind} trigger came at a wrong time", Level.WARNING)
        if unmet and (run := self.recorder.run) and run.zero == zero and not self.hardware.sampler:
            self.log("not_ready", f"started though not ready: {'; '.join(unmet)}", Level.WARNING)

    def next_back_to_back(self) -> Plan | None:
        """See ``Director``."""
        cycles = self.trigger.kind == "cycle" and self._may_trigger
        method = self.recorder.method
        return Plan(method, "cycle") if cycles and not method.method.ready.are_set else None

    def run_began(self, run: OpenRun) -> None:
        """See ``Director``."""
        if run.plan.sequence:
            self.sequencer.run_began(run)
        else:
            self.trigger.count_run()
        entries = injection_entries(self.config.trigger) if run.plan.injects else []
        entries += run.plan.method.method.timetable
        if entries or not self.hardware.is_set_for(run.plan.method.method):
            self.undertake("timetable", self._follow(run, entries))

    def run_ended(self, run: OpenRun) -> None:
        """See ``Director``."""
        if self.is_doing("timetable"):
            self.hardware.note_timetable()
        self.cancel("timetable")
        self.sequencer.run_ended(run)

    def device_failed(self, device: Connection[Any], cause: str) -> None:
        """See ``Director``."""
        if not device.is_up:
            self.trigger.forget(device)
        # An autosampler's fault fails its injection, and the sequence's policy decides.
        is_danger = isinstance(device, Pump) or (isinstance(device, Module) and not device.is_up)
        if is_danger and (self.hardware.is_on or getattr(device, "should_run", False)):
            self.trip(f"{device.name}: {cause}")
            self.hardware.make_safe()

    @property
    def _may_trigger(self) -> bool:
        is_free = not (self.fault or self.injection or self.sequencer.current or self._closing)
        return self.trigger.is_armed and is_free and self._writer.has_room

    def _attend(self) -> None:
        """Start what is due."""
        if not self.acquisition.devices:
            return
        self._store_switches()
        is_idle = not (self.recorder.run or self.fault or self.is_doing("procedure"))
        if self.trigger.is_due():
            self._on_schedule(is_idle=is_idle)
        elif is_idle and self.sequencer.has_work:
            self.undertake("procedure", self.sequencer.work())
        elif is_idle and self.hardware.is_needed_for(self.method):
            if self.wanted_on or self._may_trigger:
                if not self.hardware.is_set_for(self.method):
                    self.undertake("procedure", self.switch_on(self.method))
            elif self.hardware.is_on:
                self.hardware.make_safe()

    def _on_schedule(self, *, is_idle: bool) -> None:
        self._scheduled.set()
        if self._may_trigger and is_idle:
            self.request(Plan(self.recorder.method, "schedule"))
        elif self.trigger.is_armed and not self.sequencer.current:
            self.log("trigger_missed", "busy at a scheduled time", Level.WARNING)

    async def _make(self, injection: Injection) -> None:
        try:
            await injection.make()
        except InjectionError as error:
            self.log("injection_failed", f"no run was started: {error}", Level.ERROR)
        finally:
            if self.injection is injection:
                self.injection = None

    async def _follow(self, run: OpenRun, entries: list[TimetableEntry]) -> None:
        method = run.plan.method.method
        if self.hardware.is_on and not self.hardware.is_set_for(method):
            await self.hardware.set_for(method)
        if any(not entry.auto_zero for entry in method.timetable):
            self.hardware.note_timetable()
        await Timetable(run, self.acquisition, self.hardware).follow(entries)

    def _note_outcome(self, task: asyncio.Task[None]) -> None:
        error = None if task.cancelled() else task.exception()
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        if error:
            self.trip(str(error) if isinstance(error, DeviceError) else f"failed: {error!r}")

    def _store_switches(self) -> None:
        """A detector alone injects nothing, so it starts afresh with each daemon."""
        if self.hardware.is_needed_for(self.method) or self._stored != Switches():
            is_on = self.hardware.is_on or self.hardware.is_unsafe
            now = Switches(is_on, self.trigger.held, self.fault)
            if now != self._stored:
                self._stored = now
                self._writer.submit(partial(switches.put, instrument=self.name, switches=now))

    async def _shut_down(self) -> None:
        self._closing = True
        if not self.acquisition.devices:
            return
        tasks = list(self._tasks.values())
        if self.hardware.is_on or self.sequencer.current:
            self.stand_down(RunState.INTERRUPTED, "interrupted: the daemon was stopped")
        for role in list(self._tasks):
            self.cancel(role)
        with suppress(TimeoutError):
            async with asyncio.timeout(SAFE_STATE_PATIENCE_S):
                await asyncio.gather(*tasks, return_exceptions=True)
                while self.hardware.is_becoming_safe:  # noqa: ASYNC110
                    await asyncio.sleep(TICK_S / 4)
        self._store_switches()
