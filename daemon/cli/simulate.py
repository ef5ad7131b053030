"""``chromd simulate``: one simulated device."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from chromd.daemon.cli.signal_files import TimeUnitOption
from chromd.engine.errors import InputError

if TYPE_CHECKING:
    from chromd.simulators import LineDevice, Trace

_ESCAPES = {"\\r": "\r", "\\n": "\n", "\\t": "\t"}
# Each channel's name and unit.
_Channels = list[tuple[str, str]]


class Fault(StrEnum):
    DISCONNECT = "disconnect"
    STALL = "stall"
    DELAY = "delay"
    GARBAGE = "garbage"
    SPLIT = "split"


def _option(panel: str, text: str, *flags: str, **more: Any) -> Any:
    return typer.Option(*flags, help=text, rich_help_panel=panel, **more)


def simulate(
    driver: Annotated[str, typer.Argument(help="The driver whose device to simulate: line.")],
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
    replay: Annotated[
        Path | None, _option("Signal", "Send this chromatogram, at its own rate.", metavar="FILE")
    ] = None,
    signal: Annotated[
        list[str] | None,
        _option("Signal", "A signal of the file; may be repeated. Default: its first."),
    ] = None,
    time_unit: TimeUnitOption = None,
    once: Annotated[
        bool, _option("Signal", "Fall silent at the end of the trace.", "--once")
    ] = False,
    speed: Annotated[float, _option("Signal", "Times real time; inf for no limit.")] = 1.0,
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
    query: Annotated[str | None, _option("Format", "Send only in answer to this command.")] = None,
    counter: Annotated[
        bool, _option("Format", "Start each line with a counter.", "--counter")
    ] = False,
    timestamp: Annotated[
        bool, _option("Format", "Start each line with seconds.", "--timestamp")
    ] = False,
    terminator: Annotated[str, _option("Format", "What ends a line.")] = "\\r\\n",
    separator: Annotated[
        str | None, _option("Format", "Between columns. Default: a comma, or else a semicolon.")
    ] = None,
    decimal: Annotated[str, _option("Format", "The decimal mark.")] = ".",
    fault: Annotated[list[Fault] | None, _option("Faults", "A fault; may be repeated.")] = None,
    fault_every_s: Annotated[
        float, _option("Faults", "Real seconds between faults, which take turns.", min=0.01)
    ] = 10.0,
    stall_s: Annotated[float, _option("Faults", "How long a stall or delay lasts.", min=0)] = 2.0,
) -> None:
    """Serve one simulated device until stopped."""
    import asyncio

    from chromd.simulators import LineDevice, LineFormat, serve_pty, serve_tcp

    if driver != "line":
        raise InputError(f"there is no simulator for {driver!r}; choose line")
    if (tcp is None) == (pty is None):
        raise InputError("give either --tcp PORT or --pty LINK")
    if counter and timestamp:
        raise InputError("give either --counter or --timestamp")
    shape = {
        "rate_hz": rate_hz,
        "cycle_min": cycle_min,
        "channels": channels,
        "noise": noise,
        "drift": drift,
        "seed": seed,
    }
    stamp: Literal["counter", "timestamp"] | None = (
        "counter" if counter else "timestamp" if timestamp else None
    )
    try:
        trace, names = _trace(
            replay, signal or [], time_unit, {k: v for k, v in shape.items() if v is not None}
        )
        trace.loop = not once
        if not trace.is_even and not query:
            stamp = stamp or "timestamp"
        between = _unescaped(separator or (";" if decimal == "," else ","))
        line_format = LineFormat(stamp, _unescaped(terminator), between, decimal)
        device = LineDevice(trace, line_format, speed=speed, query=query)
    except ValueError as error:
        raise InputError(str(error)) from error
    faults = _faults(device, fault or [], stall_s)
    server = serve_pty(device, pty) if pty else serve_tcp(device, tcp or 0, host)
    try:
        asyncio.run(_serve(server, _config(device, names), faults, fault_every_s))
    except OSError as error:
        place = pty or f"{host}:{tcp}"
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise InputError(f"cannot listen on {place}: {cause}; choose another") from error


def _unescaped(text: str) -> str:
    return re.sub(r"\\[rnt]", lambda match: _ESCAPES[match[0]], text)


def _trace(
    replay: Path | None, wanted: list[str], time_unit: str | None, shape: dict[str, Any]
) -> tuple[Trace, _Channels]:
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


def _toml(value: object) -> str:
    """JSON's scalars are TOML's too, once what a terminal would act on is escaped."""
    text = json.dumps(value, ensure_ascii=False)
    return "".join(char if char.isprintable() else f"\\U{ord(char):08x}" for char in text)


def _config(device: LineDevice, channels: _Channels) -> list[str]:
    """The lines of the device's table that follow its address."""
    form = device.format
    keys: dict[str, object] = {"rate_hz": device.trace.rate_hz}
    if form.stamp:
        keys[f"{form.stamp}_column"] = 1
    if form.terminator not in ("\r\n", "\n", "\r"):
        keys["terminator"] = form.terminator
    if form.separator not in (",", ";", "\t", " "):
        keys["separator"] = form.separator
    if form.decimal != ".":
        keys["decimal"] = form.decimal
    if device.query:
        keys["query"] = device.query
    if device.speed != 1 or not device.trace.is_even:
        keys["check_rate"] = False
    tables = (f"{{ name = {_toml(name)}, unit = {_toml(unit)} }}" for name, unit in channels)
    return [
        *(f"{key} = {_toml(value)}" for key, value in keys.items()),
        f"channels = [{', '.join(tables)}]",
    ]


def _faults(device: LineDevice, faults: list[Fault], stall_s: float) -> list[Callable[[], None]]:
    device.split_writes = Fault.SPLIT in faults
    actions: dict[Fault, Callable[[], None]] = {
        Fault.DISCONNECT: device.disconnect,
        Fault.STALL: lambda: device.stall(stall_s),
        Fault.DELAY: lambda: device.stall(stall_s, backlog=True),
        Fault.GARBAGE: device.garbage,
    }
    return [actions[fault] for fault in faults if fault in actions]


async def _serve(
    server: AbstractAsyncContextManager[str],
    config: list[str],
    faults: list[Callable[[], None]],
    every_s: float,
) -> None:
    import asyncio
    import itertools
    import signal

    stopped = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stopped.set)
    async with server as address:
        head = [f"# Listening on {address}", "[instruments.gc1.devices.adc]", 'driver = "line"']
        typer.echo("\n".join([*head, f"address = {_toml(address)}", *config]))
        for fault in itertools.cycle(faults):
            try:
                await asyncio.wait_for(stopped.wait(), every_s)
            except TimeoutError:
                fault()
            else:
                break
        await stopped.wait()
