"""What an instrument does about triggers, the beginning and end of runs, and failing devices."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from chromd.daemon.acquisition.connection import Connection
from chromd.daemon.acquisition.modules import Module, Pump
from chromd.daemon.acquisition.run import Moment, OpenRun, Plan
from chromd.daemon.automation.activity import Activity
from chromd.daemon.automation.timetable import Timetable, injection_entries
from chromd.daemon.store.logbook import Level
from chromd.drivers import Samples

if TYPE_CHECKING:
    from chromd.daemon.automation.instrument import Instrument


class InstrumentDirector:
    """An instrument's side of ``Director``.

    Attributes:
        timetable: Follows that of the run in progress.
    """

    def __init__(self, instrument: Instrument) -> None:
        self._instrument = instrument
        self.timetable = Activity(instrument.trip)

    def triggers_in(self, device: Connection[Any], samples: Samples) -> list[float]:
        """See ``Director``."""
        instrument = self._instrument
        if instrument.trigger.kind != "cycle":
            return instrument.trigger.edges_in(device, samples)
        if instrument.recorder.run or not instrument.may_trigger or isinstance(device, Module):
            return []
        return [] if instrument.unmet(instrument.method) else [float(samples.time_s[0])]

    def triggered(self, zero: Moment) -> None:
        """See ``Director``."""
        instrument = self._instrument
        kind, unmet = instrument.trigger.kind, instrument.unmet(instrument.method)
        if instrument.recorder.run:
            self._warn("trigger_missed", f"a {kind} trigger came during the run")
            instrument.sequencer.lose_order("a trigger came during a run")
            return
        if instrument.injection and instrument.injection.awaits_trigger:
            instrument.injection.begin(zero)
        elif instrument.may_trigger or self._records_strays:
            instrument.acquisition.begin(zero, Plan(instrument.recorder.method, kind))
            instrument.sequencer.lose_order("a trigger came that was no sample's")
        elif instrument.trigger.is_armed:
            self._warn("trigger_missed", f"a {kind} trigger came at a wrong time")
        if unmet and instrument.recorder.run and not instrument.hardware.sampler:
            self._warn("not_ready", f"started though not ready: {'; '.join(unmet)}")

    def next_back_to_back(self) -> Plan | None:
        """See ``Director``."""
        instrument = self._instrument
        cycles = instrument.trigger.kind == "cycle" and instrument.may_trigger
        method = instrument.recorder.method
        return Plan(method, "cycle") if cycles and not method.method.ready.are_set else None

    def run_began(self, run: OpenRun) -> None:
        """See ``Director``."""
        instrument, method = self._instrument, run.plan.method.method
        if run.plan.sequence:
            instrument.sequencer.run_began(run)
        else:
            instrument.trigger.count_run()
        moves = run.plan.injects and instrument.config.trigger.valve
        if moves or method.timetable or not instrument.hardware.is_set_for(method):
            self.timetable.begin(self._follow(run))

    def run_ended(self, run: OpenRun) -> None:
        """See ``Director``."""
        if self.timetable.is_busy:
            self._instrument.hardware.forget_setpoints()
        self.timetable.cancel()
        self._instrument.sequencer.run_ended(run)

    def device_failed(self, device: Connection[Any], cause: str) -> None:
        """See ``Director``."""
        instrument = self._instrument
        if not device.is_up and device is instrument.trigger.source:
            instrument.trigger.forget(device)
            instrument.sequencer.lose_order(f"{device.name} was lost, and may miss a trigger")
        if self._is_danger(device):
            instrument.trip(f"{device.name}: {cause}")
            instrument.hardware.make_safe()

    @property
    def _records_strays(self) -> bool:
        """Beside a sequence, an injection that no sample takes is recorded under no name."""
        instrument = self._instrument
        is_injecting = instrument.injection is not None and instrument.injection.is_committed
        is_possible = instrument.trigger.is_external and not (is_injecting or instrument.is_closing)
        return is_possible and instrument.sequencer.is_waiting

    def _is_danger(self, device: Connection[Any]) -> bool:
        is_on = self._instrument.hardware.is_on
        if isinstance(device, Pump):
            # It may be at a safe flow that an earlier daemon has left it with.
            return is_on or device.should_run or device.is_running
        # An autosampler's fault fails its injection, and the sequence's policy decides.
        return is_on and isinstance(device, Module) and not device.is_up

    async def _follow(self, run: OpenRun) -> None:
        instrument, method = self._instrument, run.plan.method.method
        hardware = instrument.hardware
        entries = injection_entries(instrument.config.trigger) if run.plan.injects else []
        entries += method.timetable
        if hardware.is_off_for(method):
            # Only something else can have begun this run, and that is no leave to start a pump.
            if any(not entry.auto_zero for entry in entries):
                self._warn("not_ready", "the modules are off, so the timetable moves nothing")
            entries = [entry for entry in entries if entry.auto_zero]
        elif not hardware.is_set_for(method):
            await hardware.set_for(method)
        if any(not entry.auto_zero for entry in method.timetable):
            hardware.forget_setpoints()
        await Timetable(run, instrument.acquisition, hardware).follow(entries)

    def _warn(self, kind: str, message: str) -> None:
        self._instrument.log(kind, message, Level.WARNING)
