"""Whether a method, a trigger, a safe state or a sample suits an instrument's devices."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from sqlite_utils import Database

from chromd.daemon.acquisition import method_file
from chromd.daemon.acquisition.method_file import LoadedMethod
from chromd.daemon.config import InstrumentConfig, TriggerConfig
from chromd.daemon.store.methods import MethodText
from chromd.drivers import (
    AutosamplerDriver,
    DigitalOutputs,
    Driver,
    PumpDriver,
    SignalDriver,
    ValveDriver,
)
from chromd.engine.errors import InputError
from chromd.engine.method import Method
from chromd.engine.program import Setpoints, TimetableEntry
from chromd.engine.sample import Sample
from chromd.engine.settings import suggest

Drivers = Mapping[str, Driver[Any]]

NEEDS: dict[str, tuple[type, str]] = {
    "flow_ml_min": (PumpDriver, "a pump"),
    "min_pressure_bar": (PumpDriver, "a pump"),
    "max_pressure_bar": (PumpDriver, "a pump"),
    "position": (ValveDriver, "a valve"),
    "volume_ul": (AutosamplerDriver, "an autosampler"),
    "outputs": (DigitalOutputs, "a device with digital outputs"),
    "auto_zero": (SignalDriver, "a detector"),
}


def load_checked(
    db: Database, source: MethodText, drivers: Drivers, trigger: TriggerConfig
) -> LoadedMethod:
    """Load a method for these devices. With none, its control sections are of no account."""
    detectors = [driver for driver in drivers.values() if isinstance(driver, SignalDriver)]
    loaded = method_file.load(db, source, [c for driver in detectors for c in driver.channels])
    if drivers and (problems := list(method_problems(loaded.method, drivers, trigger))):
        raise InputError("\n".join(f"{source.path}: {problem}" for problem in problems))
    return loaded


def method_problems(method: Method, drivers: Drivers, trigger: TriggerConfig) -> Iterator[str]:
    """All that the devices could not do of a method."""
    for name, setpoints in method.setpoints.items():
        yield from _action_problems(f"setpoints.{name}", name, setpoints, drivers)
    run_time_min = method.acquisition.run_time_min or float("inf")
    flowing = {name for name, s in method.setpoints.items() if s.flow_ml_min is not None}
    for number, entry in enumerate(method.timetable, 1):
        where = f"timetable[{number}]"
        yield from _action_problems(where, entry.device, entry, drivers)
        if entry.time_min > run_time_min or (entry.time_min == run_time_min and not entry.ramp):
            yield f"{where}: {entry.time_min:g} min is not before the end of the run"
        if entry.flow_ml_min is not None and entry.device not in flowing:
            yield f"{where}: needs a flow to return to; give setpoints.{entry.device}.flow_ml_min"
    if trigger.valve and trigger.inject_s >= run_time_min * 60:
        yield f"the run is over before the trigger's inject_s, {trigger.inject_s:g} s"
    if method.ready.pressure_bar and not flowing:
        yield "ready.pressure_bar: needs a pump with a flow under setpoints"
    channels = detector_channels(drivers)
    if method.ready.channel not in (None, *channels):
        yield f"ready.channel: no such channel; {suggest(str(method.ready.channel), channels)}"


def config_problems(config: InstrumentConfig, drivers: Drivers) -> Iterator[str]:
    """All in an instrument's table that its devices could not do."""
    if drivers and not any(isinstance(driver, SignalDriver) for driver in drivers.values()):
        yield "devices: needs a detector or ADC, whose clock times the runs"
    if sum(isinstance(driver, AutosamplerDriver) for driver in drivers.values()) > 1:
        yield "devices: an instrument has one autosampler at most"
    for name, setpoints in config.safe_state.items():
        yield from _action_problems(f"safe_state.{name}", name, setpoints, drivers)
        if extra := setpoints.model_fields_set - {"flow_ml_min", "position", "outputs"}:
            yield f"safe_state.{name}: {min(extra)} belongs in a method"
    trigger = config.trigger
    for position in (trigger.load, trigger.inject) if trigger.valve else ():
        wanted = Setpoints(position=position)
        yield from _action_problems("trigger.valve", str(trigger.valve), wanted, drivers)
    if trigger.kind in ("contact", "threshold") and trigger_source(trigger, drivers) is None:
        if trigger.channel:
            names = [c.name for d in drivers.values() for c in getattr(d, "channels", ())]
            yield f"trigger.channel: no such channel; {suggest(trigger.channel, names)}"
        else:
            yield (
                f"trigger: digital input {trigger.input} is not read; turn it on in the device's "
                "table, or name a channel and a level"
            )


def sample_problems(sample: Sample, drivers: Drivers) -> Iterator[str]:
    """All that would keep the autosampler, if there is one, from injecting a sample."""
    for name, driver in drivers.items():
        if not isinstance(driver, AutosamplerDriver):
            continue
        if sample.vial is None and sample.type != "blank":
            yield "needs a vial; only a blank can be run without an injection"
        elif sample.vial not in (None, *driver.vials):
            yield f"no vial {sample.vial!r}: {name} has {driver.vials[0]} to {driver.vials[-1]}"
        yield from _action_problems("volume", name, Setpoints(volume_ul=sample.volume_ul), drivers)


def trigger_source(trigger: TriggerConfig, drivers: Drivers) -> str | None:
    """The device whose samples a contact or threshold trigger looks at."""
    for name, driver in drivers.items():
        if isinstance(driver, SignalDriver) and trigger.device in (None, name):
            names = [channel.name for channel in driver.channels]
            if trigger.channel in names if trigger.channel else trigger.input in driver.input_lines:
                return name
    return None


def detector_channels(drivers: Drivers) -> list[str]:
    """The names of the channels that are corrected and integrated."""
    detectors = [driver for driver in drivers.values() if isinstance(driver, SignalDriver)]
    return [channel.name for d in detectors for channel in d.channels if not channel.auxiliary]


def _action_problems(
    where: str, name: str, action: Setpoints | TimetableEntry, drivers: Drivers
) -> Iterator[str]:
    if name not in drivers:
        yield f"{where}: no device {name!r}; {suggest(name, list(drivers))}"
        return
    for key, value in action.model_dump(include=set(NEEDS), exclude_defaults=True).items():
        kind, label = NEEDS[key]
        if not isinstance(drivers[name], kind):
            yield f"{where}: {key} needs {label}, which {name} is not"
        elif problem := _out_of_range(drivers[name], key, value):
            yield f"{where}: {problem}"


def _out_of_range(driver: Any, key: str, value: Any) -> str | None:
    if key == "flow_ml_min" and value > (driver.max_flow_ml_min or value):
        return f"{value:g} mL/min is above the pump's {driver.max_flow_ml_min:g}"
    if key == "position" and value not in (driver.positions or [value]):
        return f"the valve has no position {value!r}, only {', '.join(driver.positions)}"
    if key == "outputs" and (unknown := set(value) - set(driver.output_lines)):
        return f"line {min(unknown)} is not among the device's outputs"
    if key == "volume_ul":
        try:
            driver.check_volume(value)
        except ValueError as error:
            return str(error)
    return None
