"""``chromd simulate``: one simulated device."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from chromd.daemon.cli.signal_files import TimeUnitOption
from chromd.engine.errors import InputError

if TYPE_CHECKING:
    from chromd.daemon.cli.simulated import Channels, Simulation
    from chromd.simulators import LineFormat, Trace

_ESCAPES = {"\\r": "\r", "\\n": "\n", "\\t": "\t"}
_LINE_OPTIONS = ("query", "counter", "timestamp", "terminator", "separator", "decimal")
_SHAPE_OPTIONS = ("rate_hz", "cycle_min", "channels", "noise", "drift", "seed")
_SIGNAL_OPTIONS = ("replay", "signal", "time_unit", "once", *_SHAPE_OPTIONS)


class Fault(StrEnum):
    DISCONNECT = "disconnect"
    STALL = "stall"
    DELAY = "delay"
    GARBAGE = "garbage"
    SPLIT = "split"


def _option(panel: str, text: str, *flags: str, **more: Any) -> Any:
    return typer.Option(*flags, help=text, rich_help_panel=panel, **more)


def simulate(
    context: typer.Context,
    driver: Annotated[str, typer.Argument(help="One of chromd's own; see `chromd drivers`.")],
    tcp: Annotated[
        int | None,
        _option(
            "Port", "Listen on this port; 0 takes a free one.", min=0, max=65535, metavar="PORT"
        ),
    ] = None,
    pty: Annotated[
        Path | None, _option("Port", "Make a serial port at this path.", metavar="LINK")
    ] = None,
    host: Annotated[str, _option("Port", "The interface for --tcp.")] = "127.0.0.1",
    prologix: Annotated[
        bool, _option("Port", "Put an hp34401a behind a GPIB adapter.", "--prologix")
    ] = False,
    replay: Annotated[
        Path | None, _option("Signal", "Send this chromatogram, at its own rate.", metavar="FILE")
    ] = None,
    signal: Annotated[
        list[str] | None,
        _option("Signal", "A signal of the file; may be repeated. Default: its first."),
    ] = None,
    time_unit: TimeUnitOption = None,
    once: Annotated[bool, _option("Signal", "Do not repeat the trace.", "--once")] = False,
    speed: Annotated[float, _option("Signal", "Times real time; for line, inf is no limit.")] = 1.0,
    rate_hz: Annotated[float | None, _option("Signal", "Samples a second. Default: 20.")] = None,
    cycle_min: Annotated[
        float | None, _option("Signal", "The peaks repeat after this long. Default: 1.")
    ] = None,
    channels: Annotated[
        int | None, _option("Signal", "Columns of readings. Default: 1.", min=1, max=255)
    ] = None,
    noise: Annotated[
        float | None, _option("Signal", "Its standard deviation. Default: 0.02.", min=0)
    ] = None,
    drift: Annotated[float | None, _option("Signal", "The baseline's rise. Default: 2.")] = None,
    seed: Annotated[int | None, _option("Signal", "For the noise. Default: 0.", min=0)] = None,
    query: Annotated[
        str | None, _option("Format of line", "Send only in answer to this command.")
    ] = None,
    counter: Annotated[
        bool, _option("Format of line", "Start each line with a counter.", "--counter")
    ] = False,
    timestamp: Annotated[
        bool, _option("Format of line", "Start each line with seconds.", "--timestamp")
    ] = False,
    terminator: Annotated[str, _option("Format of line", "What ends a line.")] = "\\r\\n",
    separator: Annotated[
        str | None,
        _option("Format of line", "Between columns. Default: a comma, or else a semicolon."),
    ] = None,
    decimal: Annotated[str, _option("Format of line", "The decimal mark.")] = ".",
    fault: Annotated[list[Fault] | None, _option("Faults", "A fault; may be repeated.")] = None,
    fault_every_s: Annotated[
        float, _option("Faults", "Real seconds between faults, which take turns.", min=0.01)
    ] = 10.0,
    stall_s: Annotated[float, _option("Faults", "How long a stall or delay lasts.", min=0)] = 2.0,
) -> None:
    """Serve one simulated device until stopped."""
    from chromd.daemon.cli import simulated
    from chromd.simulators import LineDevice

    defaults = {option.name: option.default for option in context.command.params}
    given = {k: v for k, v in context.params.items() if v not in (defaults[k], (), [])}
    _check_options(driver, given)
    try:
        if driver in simulated.MODULES:
            simulation = simulated.module_simulation(driver, speed)
        else:
            shape = {key: given[key] for key in _SHAPE_OPTIONS if key in given}
            trace, names = _trace(replay, signal or [], time_unit, shape)
            trace.loop = not once
            if driver == "line":
                form = _line_format(context.params, trace)
                device = LineDevice(trace, form, speed=speed, query=query)
                simulation = simulated.line_simulation(device, names)
            else:
                simulation = simulated.adc_simulation(
                    driver, trace, names, speed, is_replay=bool(replay), prologix=prologix
                )
    except ValueError as error:
        raise InputError(str(error)) from error
    faults = _faults(simulation, fault or [], stall_s)
    _serve(simulation, pty or tcp or 0, host, faults, fault_every_s)


def _serve(
    simulation: Simulation,
    port: Path | int,
    host: str,
    faults: list[Callable[[], None]],
    fault_every_s: float,
) -> None:
    import asyncio

    from chromd.daemon.cli.simulated import serve_until_stopped

    try:
        asyncio.run(serve_until_stopped(simulation, port, host, faults, fault_every_s))
    except OSError as error:
        stream = " and its stream's port" if simulation.stream else ""
        place = port if isinstance(port, Path) else f"{host}:{port}{stream}"
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise InputError(f"cannot listen on {place}: {cause}; choose another") from error


def _check_options(driver: str, given: dict[str, Any]) -> None:
    from chromd.daemon.cli.simulated import DRIVERS, MODULES
    from chromd.engine.settings import suggest

    if driver not in DRIVERS:
        raise InputError(f"there is no simulator for {driver!r}; {suggest(driver, DRIVERS)}")
    if ("tcp" in given) == ("pty" in given):
        raise InputError("give either --tcp PORT or --pty LINK")
    if "counter" in given and "timestamp" in given:
        raise InputError("give either --counter or --timestamp")
    if driver == "labjack-t7" and given.get("tcp", 65535) == 65535:
        raise InputError("labjack-t7 needs two TCP ports; give --tcp PORT, below 65535")
    foreign = [
        *(_LINE_OPTIONS if driver != "line" else ()),
        *(_SIGNAL_OPTIONS if driver in MODULES else ()),
        *(["prologix"] if driver != "hp34401a" else ()),
    ]
    for name in foreign:
        if name in given:
            raise InputError(f"--{name.replace('_', '-')} does not apply to {driver}; leave it out")


def _line_format(options: dict[str, Any], trace: Trace) -> LineFormat:
    from chromd.simulators import LineFormat

    stamp: Literal["counter", "timestamp"] | None = None
    if options["counter"]:
        stamp = "counter"
    elif options["timestamp"] or not (trace.is_even or options["query"]):
        stamp = "timestamp"
    decimal = options["decimal"]
    between = _unescaped(options["separator"] or (";" if decimal == "," else ","))
    return LineFormat(stamp, _unescaped(options["terminator"]), between, decimal)


def _unescaped(text: str) -> str:
    return re.sub(r"\\[rnt]", lambda match: _ESCAPES[match[0]], text)


def _trace(
    replay: Path | None, wanted: list[str], time_unit: str | None, shape: dict[str, Any]
) -> tuple[Trace, Channels]:
    from chromd.simulators import chromatogram

    if replay is not None:
        if shape:
            flag = next(iter(shape)).replace("_", "-")
            raise InputError(f"--{flag} does not apply to a replay; leave it out")
        from chromd.daemon.demo.replay import replay_trace

        return replay_trace(replay, wanted, time_unit)
    if wanted or time_unit:
        raise InputError(f"{'--signal' if wanted else '--time-unit'} needs --replay FILE")
    trace = chromatogram(**shape)
    others = [f"ch{number}" for number in range(2, trace.values.shape[1] + 1)]
    return trace, [(name, "mV") for name in ["fid", *others]]


def _faults(
    simulation: Simulation, faults: list[Fault], stall_s: float
) -> list[Callable[[], None]]:
    devices = [device for device in (simulation.device, simulation.stream) if device]

    def disconnect() -> None:
        for device in devices:
            device.disconnect()

    actions: dict[str, Callable[[], None]] = {Fault.DISCONNECT: disconnect}
    actions |= {name: partial(action, stall_s) for name, action in simulation.faults.items()}
    if lacking := set(faults) - {*actions, Fault.SPLIT}:
        known = ", ".join([*actions, Fault.SPLIT])
        raise InputError(f"{simulation.driver} has no fault {min(lacking)}; choose from {known}")
    for device in devices:
        device.split_writes = Fault.SPLIT in faults
    return [actions[fault] for fault in faults if fault in actions]
