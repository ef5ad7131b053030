"""An instrument's connections, and the beginning and end of its runs on their clocks."""

from __future__ import annotations

import asyncio
from functools import partial
from typing import Any, Protocol

from chromd.daemon.acquisition import downtime
from chromd.daemon.acquisition.connection import Connection
from chromd.daemon.acquisition.detector import Detector
from chromd.daemon.acquisition.devices import Device
from chromd.daemon.acquisition.modules import Pump, Sampler, Valve
from chromd.daemon.acquisition.recent import ON_THE_BOUNDARY_S, split
from chromd.daemon.acquisition.recorder import Recorder
from chromd.daemon.acquisition.run import Moment, OpenRun, Plan
from chromd.daemon.store.logbook import Entry, Level
from chromd.daemon.store.runs import RunState
from chromd.drivers import AutosamplerDriver, Condition, PumpDriver, Samples, ValveDriver

TICK_S = 0.25


class Director(Protocol):
    """Decides when runs begin, and hears how things go."""

    def triggers_in(self, device: Connection[Any], samples: Samples) -> list[float]:
        """The time zero of each trigger that these samples complete."""

    def triggered(self, zero: Moment) -> None:
        """All before the trigger is recorded; a run may be begun now."""

    def next_back_to_back(self) -> Plan | None:
        """The run that is to follow the one that has just ended on time."""

    def run_began(self, run: OpenRun) -> None:
        """A run is open."""

    def run_ended(self, run: OpenRun) -> None:
        """A run is closed."""

    def device_failed(self, device: Connection[Any], cause: str) -> None:
        """A device is lost, or has a lasting fault."""


class Acquisition:
    """Hears the connections, and hands their samples to the recorder.

    Attributes:
        unprocessed: The runs that have ended and wait for their result.
    """

    def __init__(self, recorder: Recorder, devices: list[Device], director: Director) -> None:
        self.recorder = recorder
        self.devices = [_connection_type(device)(device, self) for device in devices]
        self.detectors = [device for device in self.devices if isinstance(device, Detector)]
        self.unprocessed: set[str] = set()
        self._director = director
        # Why the next run of a cycle may not join the last one.
        self._lapse: str | None = downtime.NO_DAEMON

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
            self.end_now(RunState.INTERRUPTED, "interrupted: the daemon was stopped")

    @property
    def lead(self) -> Connection[Any]:
        """The detector whose clock a new run takes."""
        return next((device for device in self.detectors if device.is_up), self.detectors[0])

    def begin(self, zero: Moment, plan: Plan, *, back_to_back: bool = False) -> OpenRun:
        """Open a run."""
        run = self.recorder.begin(zero, plan, self.devices, dated_back=not back_to_back)
        lapse, self._lapse = self._lapse, None
        if lapse and plan.trigger == "cycle":
            services = self.recorder.services
            services.writer.submit(
                partial(downtime.record, logbook=services.logbook, run=run.start, cause=lapse)
            )
        of = f" of {plan.sample.name}" if plan.sample and plan.sample.name else ""
        message = f"run {run.start.id}{of} started by {plan.by or plan.trigger}"
        self.log("run_started", message, trigger=plan.trigger)
        for device in self.devices:
            for complaint in device.complaints:
                self._complain(device, "device_fault", complaint)
            if not device.is_up:
                self.recorder.interrupt(device, device.complaints[0])
        self._director.run_began(run)
        return run

    def end_now(self, state: RunState, how: str) -> str | None:
        """End the run in progress, if there is one, and return its id."""
        run = self.recorder.run
        if run is None:
            return None
        has_run_time = run.plan.method.method.acquisition.run_time_min
        level = Level.INFO if state is RunState.COMPLETE and not has_run_time else Level.WARNING
        how = f"{how} after {run.elapsed_s / 60:.2f} min"
        self._end(run, Moment.now(run.zero.device), state, how, level)
        self.recorder.release()
        return run.start.id

    def log(self, kind: str, message: str, level: Level = Level.INFO, **details: Any) -> None:
        """Write to the logbook, and to that of the run in progress."""
        run_id = self.recorder.run.start.id if self.recorder.run else None
        entry = Entry(kind, message, level, self.recorder.instrument, run_id, details)
        self.recorder.services.logbook.write(entry)

    def device_up(self, device: Connection[Any]) -> None:
        """See ``Listener``."""
        self.log("device_up", f"{device.name}: connected", device=device.name)

    def device_down(self, device: Connection[Any], cause: str) -> None:
        """See ``Listener``."""
        run, line = self.recorder.run, device.timeline
        # A device that stops right after a run's last sample has left nothing out of that run.
        next_s = line.last_s + line.period_s + ON_THE_BOUNDARY_S
        if run and device is run.zero.device and next_s >= run.end.time_s:
            self._end_on_time(run)
        self.recorder.interrupt(device, cause)
        if not self.recorder.run:
            self._lapse = self._lapse or f"{device.name}: {cause}"
        self._complain(device, "device_down", cause)
        self._director.device_failed(device, cause)

    def device_condition(self, device: Connection[Any], condition: Condition) -> None:
        """See ``Listener``."""
        if condition.message is None:
            message = f"{device.name}: the {condition.key} fault has ended"
            self.log("device_recovered", message, device=device.name)
        else:
            self._complain(device, "device_fault", condition.message)
            self._director.device_failed(device, condition.message)

    def device_gap(self, device: Connection[Any], cause: str) -> None:
        """See ``Listener``."""
        self.recorder.interrupt(device, cause)

    def device_samples(self, device: Connection[Any], samples: Samples) -> None:
        """See ``Listener``."""
        rest: Samples | None = samples
        for zero_s in self._director.triggers_in(device, samples):
            before, rest = split(rest, zero_s) if rest else (None, None)
            self._record(device, before)
            run = self.recorder.run
            # The sample at the trigger may be the first to show that a run's time is up.
            if run and device is run.zero.device and zero_s >= run.end.time_s - ON_THE_BOUNDARY_S:
                self._end_on_time(run, next_sample_s=zero_s)
            self._director.triggered(Moment(device, zero_s))
        self._record(device, rest)

    def _record(self, device: Connection[Any], samples: Samples | None) -> None:
        while samples and (samples := self.recorder.add(device, samples)) and self.recorder.run:
            self._end_on_time(self.recorder.run, next_sample_s=float(samples.time_s[0]))

    def _complain(self, device: Connection[Any], kind: str, cause: str) -> None:
        self.log(kind, f"{device.name}: {cause}", Level.WARNING, device=device.name)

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
        lapse = gap_cause and f"{end.device.name}: {gap_cause}"
        if self.lead.is_up and (plan := self._director.next_back_to_back()):
            zero = self._zero_after(run, next_sample_s)
            has_leapt = zero.device is end.device and zero.time_s > end.time_s + ON_THE_BOUNDARY_S
            self._lapse = lapse if has_leapt else None
            self.begin(zero, plan, back_to_back=True)
            if gap_cause and zero == end:
                self.recorder.interrupt(end.device, gap_cause)
        else:
            self._lapse = lapse
        self.recorder.release()

    def _zero_after(self, run: OpenRun, next_sample_s: float | None) -> Moment:
        end = run.end
        if next_sample_s is None:
            return Moment(self.lead, end.on(self.lead))
        if ON_THE_BOUNDARY_S < next_sample_s - end.time_s < run.planned_s:
            return end
        # The sample lies on the boundary, or so far beyond it that a whole run would be empty.
        return Moment(end.device, next_sample_s)

    def _end(self, run: OpenRun, end: Moment, state: RunState, how: str, level: Level) -> None:
        run_id, instrument = run.start.id, self.recorder.instrument
        entry = Entry(
            "run_ended", f"run {run_id} {how}", level, instrument, run_id, {"state": state}
        )
        self.unprocessed.add(run_id)
        self.recorder.finish(run, end, state, entry)
        self._director.run_ended(run)


def _connection_type(device: Device) -> type[Connection[Any]]:
    kinds = ((PumpDriver, Pump), (ValveDriver, Valve), (AutosamplerDriver, Sampler))
    driver = device.new_driver()
    return next((kind for interface, kind in kinds if isinstance(driver, interface)), Detector)
