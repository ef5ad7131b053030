"""What people tell an instrument to do."""

from __future__ import annotations

from chromd.daemon.acquisition.run import Moment, Plan
from chromd.daemon.automation.compatibility import sample_problems
from chromd.daemon.automation.instrument import Instrument
from chromd.daemon.errors import RefusedError
from chromd.daemon.store.runs import RunState
from chromd.engine.errors import InputError
from chromd.engine.sample import Sample


def start(instrument: Instrument, by: str, sample: Sample | None = None) -> str | None:
    """Begin a run and arm the trigger. With no id returned, the run begins once it is ready."""
    name, hardware = instrument.name, instrument.hardware
    _require_devices(instrument)
    if run := instrument.recorder.run:
        raise RefusedError(f"{name} is already running {run.start.id}")
    if instrument.injection or instrument.sequencer.current:
        raise RefusedError(f"{name} is busy with a sequence or another start")
    if instrument.fault:
        raise RefusedError(f"{name}: {instrument.fault}; mend that, then `chromd prepare {name}`")
    if instrument.recorder.services.writer.fault or instrument.missing():
        raise RefusedError(f"{name} is not ready: {'; '.join(instrument.complaints)}")
    drivers = {device.name: device.driver for device in instrument.acquisition.devices}
    if sample and sample.vial and (problems := list(sample_problems(sample, drivers))):
        raise InputError("; ".join(problems))
    instrument.trigger.arm()
    instrument.wanted_on = instrument.wanted_on or instrument.trigger.kind == "command"
    plan = Plan(instrument.recorder.method, "command", by, sample)
    if instrument.unmet(plan.method.method) or (hardware.sampler and sample and sample.vial):
        instrument.log("start_requested", f"{by} asked for a run, which starts when all is ready")
        instrument.request(plan)
        return None
    return instrument.acquisition.begin(Moment.now(instrument.acquisition.lead), plan).start.id


def stop(instrument: Instrument, by: str, *, abort: bool = False) -> str | None:
    """End the run, or the wait for one, and hold a cycle. An abort also makes the modules safe."""
    trigger, in_sequence = instrument.trigger, instrument.sequencer.current is not None
    holds = trigger.kind == "cycle" and trigger.is_armed and not in_sequence
    is_waiting = abort if in_sequence else instrument.injection is not None
    if not (instrument.recorder.run or holds or is_waiting):
        raise RefusedError(f"{instrument.name} is not running")
    if abort or (instrument.injection and instrument.injection.is_committed and not in_sequence):
        run_id = instrument.stand_down(RunState.ABORTED, f"aborted by {by}")
    else:
        if not in_sequence:
            instrument.withdraw()
        run_id = instrument.acquisition.end_now(RunState.COMPLETE, f"stopped by {by}")
    if holds:
        trigger.held = True
        instrument.log("trigger_held", f"cycle held by {by}; `start` takes it up again")
    elif run_id is None:
        instrument.log("start_withdrawn", f"{by} withdrew the run that was being prepared")
    return run_id


def prepare(instrument: Instrument, by: str) -> None:
    """Clear a fault, bring the modules to the method's setpoints, and arm the trigger."""
    _require_devices(instrument)
    if missing := instrument.missing():
        raise RefusedError(f"{instrument.name} is not ready: {'; '.join(missing)}")
    instrument.log("prepared", f"prepared by {by}")
    instrument.fault = None
    instrument.trigger.arm()
    instrument.wanted_on = instrument.trigger.kind == "command"


def standby(instrument: Instrument, by: str) -> None:
    """Hold the trigger, pause the sequence and put the modules in their safe state."""
    _require_devices(instrument)
    if run := instrument.recorder.run:
        raise RefusedError(f"{instrument.name} is running {run.start.id}; stop or abort it first")
    instrument.log("standby", f"put on standby by {by}")
    instrument.stand_down(RunState.ABORTED, f"put on standby by {by}")
    instrument.trigger.held = True


def _require_devices(instrument: Instrument) -> None:
    if not instrument.acquisition.devices:
        why = instrument.breakage or "its runs come from a watched folder"
        raise RefusedError(f"{instrument.name} has no devices to command: {why}")
