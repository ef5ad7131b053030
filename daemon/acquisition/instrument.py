"""An instrument: when its runs begin and end, and what goes in its logbook."""

from __future__ import annotations

import asyncio
from typing import Any

from chromd.daemon.acquisition.connection import Connection
from chromd.daemon.acquisition.devices import Device
from chromd.daemon.acquisition.recent import ON_THE_BOUNDARY_S
from chromd.daemon.acquisition.recorder import Moment, OpenRun, Recorder
from chromd.daemon.acquisition.states import Facts
from chromd.daemon.config import TriggerConfig
from chromd.daemon.errors import RefusedError
from chromd.daemon.store.logbook import Entry, Level
from chromd.daemon.store.runs import RunState
from chromd.drivers import Condition, Samples

TICK_S = 0.25


class Instrument:
    """A named set of devices that start and stop together.

    Attributes:
        unprocessed: Its runs that have ended and wait for their result.
    """

    def __init__(self, recorder: Recorder, devices: list[Device], trigger: TriggerConfig) -> None:
        self.name = recorder.instrument
        self.recorder = recorder
        self.devices = [Connection(device, self) for device in devices]
        self.unprocessed: set[str] = set()
        self._writer = recorder.services.writer
        self._logbook = recorder.services.logbook
        self._cycles = trigger.kind == "cycle"
        self._held = False
        self._count = trigger.count
        self._begun = 0
        self._obstacles: dict[str, str] = {}

    @property
    def facts(self) -> Facts:
        """What decides the state."""
        run = self.recorder.run
        return Facts(
            in_run=run is not None,
            starting=run is not None and not run.is_stored and run.start.trigger != "cycle",
            faulty=self._writer.fault is not None,
            any_device_open=not self.devices or any(device.is_open for device in self.devices),
            all_ready=not self._obstacles and all(device.is_up for device in self.devices),
            processing=bool(self.unprocessed),
            held=self._held,
        )

    @property
    def complaints(self) -> list[str]:
        """All that is wrong now."""
        found = [f"{d.name}: {complaint}" for d in self.devices for complaint in d.complaints]
        found += self._obstacles.values()
        return [self._writer.fault, *found] if self._writer.fault else found

    async def run(self) -> None:
        """Acquire until cancelled. The run in progress then ends as interrupted."""
        try:
            async with asyncio.TaskGroup() as tasks:
                for device in self.devices:
                    tasks.create_task(device.run())
                while True:
                    await asyncio.sleep(TICK_S)
                    self._end_by_the_host_clock()
        finally:
            if run := self.recorder.run:
                self._end_now(run, RunState.INTERRUPTED, "interrupted: the daemon was stopped")

    def start(self, by: str) -> str:
        """Begin a run now, take up a held cycle, and return the run's id."""
        if not self.devices:
            raise RefusedError(f"{self.name} has no devices; its runs come from a watched folder")
        if self.recorder.run:
            raise RefusedError(f"{self.name} is already running {self.recorder.run.start.id}")
        if self._writer.fault or not self.facts.all_ready:
            raise RefusedError(f"{self.name} is not ready: {'; '.join(self.complaints)}")
        self._held, self._begun = False, 0
        return self._begin(Moment.now(self.devices[0]), "command", by).start.id

    def stop(self, by: str, *, abort: bool) -> str | None:
        """End the run in progress, hold the cycle, and return the run's id."""
        run = self.recorder.run
        if run is None and (self._held or not self._cycles):
            raise RefusedError(f"{self.name} is not running")
        if run:
            state, verb = (RunState.ABORTED, "aborted") if abort else (RunState.COMPLETE, "stopped")
            self._end_now(run, state, f"{verb} by {by}")
        if self._cycles:
            self._held = True
            self.log("cycle_held", f"cycle held by {by}; `start` takes it up again")
        return run.start.id if run else None

    def obstruct(self, key: str, reason: str | None) -> None:
        """Make the instrument not ready for a reason or, with none, lift that."""
        stood = self._obstacles.pop(key, None)
        if reason:
            self._obstacles[key] = reason
        if reason and not stood:
            self.log("not_ready", reason, Level.WARNING)

    def log(self, kind: str, message: str, level: Level = Level.INFO, **details: Any) -> None:
        """Write to the logbook, and to that of the run in progress."""
        run_id = self.recorder.run.start.id if self.recorder.run else None
        self._logbook.write(Entry(kind, message, level, self.name, run_id, details))

    def device_up(self, device: Connection) -> None:
        """See ``Listener``."""
        self.log("device_up", f"{device.name}: connected", device=device.name)

    def device_down(self, device: Connection, cause: str) -> None:
        """See ``Listener``."""
        run, line = self.recorder.run, device.timeline
        # A device that stops right after a run's last sample has left nothing out of that run.
        next_s = line.last_s + line.period_s + ON_THE_BOUNDARY_S
        if run and device is run.zero.device and next_s >= run.end.time_s:
            self._end_on_time(run)
        self.recorder.interrupt(device, cause)
        self._complain(device, "device_down", cause)

    def device_condition(self, device: Connection, condition: Condition) -> None:
        """See ``Listener``."""
        if condition.message is None:
            message = f"{device.name}: the {condition.key} fault has ended"
            self.log("device_recovered", message, device=device.name)
        else:
            self._complain(device, "device_fault", condition.message)

    def device_gap(self, device: Connection, cause: str) -> None:
        """See ``Listener``."""
        self.recorder.interrupt(device, cause)

    def device_samples(self, device: Connection, samples: Samples) -> None:
        """See ``Listener``."""
        if self._may_cycle and self.recorder.run is None and self.facts.all_ready:
            self._begin(Moment(device, float(samples.time_s[0])), "cycle")
        while (beyond := self.recorder.add(device, samples)) and (run := self.recorder.run):
            self._end_on_time(run, next_sample_s=float(beyond.time_s[0]))
            samples = beyond

    @property
    def _may_cycle(self) -> bool:
        return self._cycles and not self._held and self._writer.has_room

    def _complain(self, device: Connection, kind: str, cause: str) -> None:
        self.log(kind, f"{device.name}: {cause}", Level.WARNING, device=device.name)

    def _begin(self, zero: Moment, trigger: str, by: str | None = None) -> OpenRun:
        run = self.recorder.begin(zero, trigger, self.devices)
        self.log("run_started", f"run {run.start.id} started by {by or trigger}", trigger=trigger)
        self._begun += 1
        self._held = self._cycles and self._begun == self._count
        for device in self.devices:
            for complaint in device.complaints:
                self._complain(device, "device_fault", complaint)
            if not device.is_up:
                self.recorder.interrupt(device, device.complaints[0])
        return run

    def _end_by_the_host_clock(self) -> None:
        """With its lead device gone, no sample will tell that a run's time is up."""
        run = self.recorder.run
        lead = run.zero.device if run else None
        if run and lead and not lead.is_up and Moment.now(lead).time_s >= run.end.time_s:
            self._end_on_time(run)

    def _end_on_time(self, run: OpenRun, next_sample_s: float | None = None) -> None:
        end = run.end
        gap_cause = self.recorder.tracks[end.device].gap_cause
        self._end(run, end, RunState.COMPLETE, "complete", Level.INFO)
        if self._may_cycle:
            self._go_on(run, gap_cause, next_sample_s)
        self.recorder.release()

    def _go_on(self, run: OpenRun, gap_cause: str | None, next_sample_s: float | None) -> None:
        """Begin the run that follows ``run`` back to back."""
        end = run.end
        if next_sample_s is None:
            if lead := next((device for device in self.devices if device.is_up), None):
                self._begin(Moment(lead, end.on(lead)), "cycle")
        elif ON_THE_BOUNDARY_S < next_sample_s - end.time_s < run.planned_s:
            self._begin(end, "cycle")
            if gap_cause:
                self.recorder.interrupt(end.device, gap_cause)
        else:
            # The sample lies on the boundary, or so far beyond it that a whole run would be empty.
            self._begin(Moment(end.device, next_sample_s), "cycle")

    def _end_now(self, run: OpenRun, state: RunState, how: str) -> None:
        as_planned = state is RunState.COMPLETE and not run.method.method.acquisition.run_time_min
        level = Level.INFO if as_planned else Level.WARNING
        how = f"{how} after {run.elapsed_s / 60:.2f} min"
        self._end(run, Moment.now(run.zero.device), state, how, level)
        self.recorder.release()

    def _end(self, run: OpenRun, end: Moment, state: RunState, how: str, level: Level) -> None:
        run_id = run.start.id
        entry = Entry(
            "run_ended", f"run {run_id} {how}", level, self.name, run_id, {"state": state}
        )
        self.unprocessed.add(run_id)
        self.recorder.finish(run, end, state, entry)
