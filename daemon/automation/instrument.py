"""An instrument: its devices and runs, and the commands, triggers and faults that direct them."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial

from sqlite_utils import Database

from chromd.daemon.acquisition.acquisition import Acquisition
from chromd.daemon.acquisition.devices import Device
from chromd.daemon.acquisition.method_file import LoadedMethod
from chromd.daemon.acquisition.recorder import Recorder
from chromd.daemon.acquisition.run import OpenRun, Plan
from chromd.daemon.automation.activity import Activity
from chromd.daemon.automation.compatibility import load_checked
from chromd.daemon.automation.director import InstrumentDirector
from chromd.daemon.automation.hardware import Hardware
from chromd.daemon.automation.injection import Injection, InjectionError
from chromd.daemon.automation.readiness import unmet_conditions
from chromd.daemon.automation.sequencer import Sequencer
from chromd.daemon.automation.states import Facts
from chromd.daemon.automation.triggers import Trigger
from chromd.daemon.config import InstrumentConfig
from chromd.daemon.store import switches
from chromd.daemon.store.logbook import Level
from chromd.daemon.store.methods import MethodText
from chromd.daemon.store.runs import RunState
from chromd.daemon.store.switches import Switches
from chromd.engine.method import Method

TICK_S = 0.1
SAFE_STATE_PATIENCE_S = 6.0


class Instrument:
    """A named set of devices that start and stop together.

    Attributes:
        fault: What made it go to its safe state. It stands until someone prepares it again.
        breakage: Why it has no devices, where a plugin has failed to load.
        obstacles: Other reasons, by key, why it is not ready.
        injection: The run that is being prepared.
        wanted_on: Someone has asked for the setpoints to be kept.
        is_closing: The daemon is stopping.
    """

    def __init__(self, recorder: Recorder, devices: list[Device], config: InstrumentConfig) -> None:
        self.name = recorder.instrument
        self.config = config
        self.recorder = recorder
        self._director = InstrumentDirector(self)
        self.acquisition = Acquisition(recorder, devices, self._director)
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
        self._procedure = Activity(self.trip)
        self._stored = Switches()
        self.is_closing = False

    @property
    def method(self) -> Method:
        """That of the run being prepared, or else the instrument's own."""
        return (self.injection.plan.method if self.injection else self.recorder.method).method

    @property
    def facts(self) -> Facts:
        """What decides the state."""
        run, devices = self.recorder.run, self.acquisition.devices
        is_off = self.hardware.is_off_for(self.method)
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
        is_off = self.hardware.is_off_for(self.method)
        if self.acquisition.devices and not (self.recorder.run or is_off or self.facts.starting):
            found += self.unmet(self.method)
        return list(dict.fromkeys(filter(None, [*found, self.sequencer.complaint])))

    @property
    def may_trigger(self) -> bool:
        """Whether the trigger is free to start a run of the instrument's own method."""
        is_free = not (self.fault or self.injection or self.sequencer.current or self.is_closing)
        return self.trigger.is_armed and is_free and self._writer.has_room

    @property
    def is_led(self) -> bool:
        """Whether something else injects, so that only their order tells the samples apart."""
        return self.trigger.is_external and not self.hardware.sampler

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
        self.sequencer.interrupt(how)
        self.withdraw()
        run_id = self.acquisition.end_now(state, how)
        self.rest()
        return run_id

    def rest(self) -> None:
        """Make the modules safe, and keep the trigger from switching them on again."""
        self.wanted_on = False
        self._director.timetable.cancel()
        if self.hardware.is_on or self.hardware.is_needed_for(self.method):
            self.trigger.held = self.trigger.held or not self.is_closing
            self.hardware.make_safe()

    def rest_when_idle(self) -> None:
        """Have the modules made safe once the run in progress, if there is one, has ended."""
        self.wanted_on = False
        self.trigger.held |= self.hardware.is_needed_for(self.method)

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

    def request(self, plan: Plan) -> None:
        """Start a run as soon as the instrument is ready for it."""
        self.injection = Injection(self, plan)
        self._procedure.begin(self._make_requested(self.injection))

    async def make(
        self, injection: Injection, commit: Callable[[], Awaitable[None]] | None = None
    ) -> OpenRun:
        """See ``Injection.make``. Meanwhile, its method is the instrument's."""
        self.injection = injection
        try:
            return await injection.make(commit)
        finally:
            if self.injection is injection:
                self.injection = None

    def withdraw(self) -> None:
        """End all that is leading to a run."""
        self.injection = None
        self._procedure.cancel()

    def _attend(self) -> None:
        """Start what is due."""
        if not self.acquisition.devices:
            return
        self._store_switches()
        is_idle = not (self.recorder.run or self.fault or self._procedure.is_busy)
        if self.trigger.is_due():
            self._on_schedule(is_idle=is_idle)
        elif is_idle and self.sequencer.has_work:
            self._procedure.begin(self.sequencer.work())
        elif is_idle and self.hardware.is_needed_for(self.method):
            if self.wanted_on or self.may_trigger:
                if not self.hardware.is_set_for(self.method):
                    self._procedure.begin(self.switch_on(self.method))
            elif self.hardware.is_on:
                self.hardware.make_safe()

    def _on_schedule(self, *, is_idle: bool) -> None:
        if self.may_trigger and is_idle:
            self.request(Plan(self.recorder.method, "schedule"))
        elif self.trigger.is_armed and not self.sequencer.current:
            self.log("trigger_missed", "busy at a scheduled time", Level.WARNING)

    async def _make_requested(self, injection: Injection) -> None:
        try:
            await self.make(injection)
        except InjectionError as error:
            self.log("injection_failed", f"no run was started: {error}", Level.ERROR)

    def _store_switches(self) -> None:
        """A detector alone injects nothing, so it starts afresh with each daemon."""
        if self.hardware.is_needed_for(self.method) or self._stored != Switches():
            is_on = self.hardware.is_on or self.hardware.is_unsafe
            now = Switches(is_on, self.trigger.held, self.fault)
            if now != self._stored:
                self._stored = now
                self._writer.submit(partial(switches.put, instrument=self.name, switches=now))

    async def _shut_down(self) -> None:
        self.is_closing = True
        if not self.acquisition.devices:
            return
        if self.hardware.is_on or self.sequencer.current:
            self.stand_down(RunState.INTERRUPTED, "interrupted: the daemon was stopped")
        self.withdraw()
        with suppress(TimeoutError):
            async with asyncio.timeout(SAFE_STATE_PATIENCE_S):
                await asyncio.gather(self._procedure.close(), self._director.timetable.close())
                while self.hardware.is_becoming_safe:  # noqa: ASYNC110
                    await asyncio.sleep(TICK_S / 4)
        self._store_switches()
