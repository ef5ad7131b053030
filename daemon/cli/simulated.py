"""Each driver's simulated device, and the table of a config that reads it."""

from __future__ import annotations

import asyncio
import itertools
import json
import math
import signal
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path

import typer

from chromd.simulators import (
    DataqDevice,
    Device,
    Hp34401aDevice,
    KnauerPump,
    LabjackDevice,
    LineDevice,
    PrologixDevice,
    RunzeValve,
    SielcAutosampler,
    SsiPump,
    Trace,
    TraceSource,
    TruevoltDevice,
    ViciValve,
    serve_pty,
    serve_tcp,
)

# Each driver's device name in the printed table, its simulator, and the keys that it needs.
MODULES: dict[str, tuple[str, Callable[[float], Device], dict[str, object]]] = {
    "ssi-pump": ("pump", SsiPump, {}),
    "knauer-pump": ("pump", KnauerPump, {}),
    "vici-valve": ("valve", ViciValve, {}),
    "runze-valve": ("valve", RunzeValve, {"bus_address": 0}),
    "sielc-autosampler": ("sampler", SielcAutosampler, {}),
}
# Each ADC's inputs, and a rate that it reaches with all of them.
ADCS = {
    "dataq": (8, 1000.0),
    "labjack-t7": (14, 1000.0),
    "truevolt": (1, 1000.0),
    "hp34401a": (1, 10.0),
}
DRIVERS = sorted(["line", *ADCS, *MODULES])
# Just inside the ±10 V that every ADC spans by default.
FULL_SCALE_V = 9.9
MODBUS_PORT, STREAM_PORT = 502, 702

# Each channel's name and unit.
Channels = list[tuple[str, str]]
# What a fault does, given how long a stall lasts.
Faults = dict[str, Callable[[float], None]]


@dataclass(frozen=True)
class Simulation:
    """A device, with the keys of its table that follow its address.

    Attributes:
        faults: Those that it has beside "disconnect" and "split".
        stream: What it serves on a second port.
    """

    driver: str
    name: str
    device: Device
    keys: dict[str, object]
    faults: Faults = field(default_factory=dict)
    stream: Device | None = None


def module_simulation(driver: str, speed: float) -> Simulation:
    """A pump, a valve or an autosampler."""
    name, build, keys = MODULES[driver]
    return Simulation(driver, name, build(speed), keys)


def line_simulation(device: LineDevice, channels: Channels) -> Simulation:
    """A device that prints its readings."""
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
    keys["channels"] = [{"name": name, "unit": unit} for name, unit in channels]
    faults = _stalls(device.stall) | {"garbage": lambda _: device.garbage()}
    return Simulation("line", "adc", device, keys, faults)


def adc_simulation(
    driver: str, trace: Trace, channels: Channels, speed: float, *, is_replay: bool, prologix: bool
) -> Simulation:
    """An ADC or a meter whose inputs see the trace, scaled if it is a replay or too large."""
    inputs, highest_hz = ADCS[driver]
    if len(channels) > inputs:
        raise ValueError(f"{driver} measures at most {inputs} of {len(channels)} channels")
    largest = float(abs(trace.values).max())
    scale = _fitting_scale(largest) if is_replay or largest > 1000 * FULL_SCALE_V else None
    source = TraceSource(trace, 1 / (scale or 1000))
    keys: dict[str, object] = {"interface": "prologix"} if prologix else {}
    keys["rate_hz"] = max(min(trace.rate_hz, highest_hz), 0.01)
    if speed != 1:
        keys["check_rate"] = False
    scaling = {"scale": scale} if scale else {}
    keys["channels"] = [{"name": name, "unit": unit, **scaling} for name, unit in channels]
    if driver == "dataq":
        dataq = DataqDevice(source, speed=speed)
        return Simulation(driver, "adc", dataq, keys, _stalls(dataq.stall))
    if driver == "labjack-t7":
        t7 = LabjackDevice(source, speed=speed)
        return Simulation(driver, "adc", t7, keys, _stalls(t7.stream.stall), t7.stream)
    meter = (TruevoltDevice if driver == "truevolt" else Hp34401aDevice)(source, speed=speed)
    device = PrologixDevice(meter) if prologix else meter
    return Simulation(driver, "adc", device, keys, {"stall": meter.stall})


def _stalls(stall: Callable[..., None]) -> Faults:
    return {"stall": stall, "delay": lambda seconds: stall(seconds, backlog=True)}


def _fitting_scale(largest: float) -> float:
    """Units per volt: the least of 1, 2 or 5 times a power of ten that keeps a value in range."""
    least = (largest or 1) / FULL_SCALE_V
    exponent = math.floor(math.log10(least))
    return next(s for digit in (1, 2, 5, 10) if (s := float(f"{digit}e{exponent}")) >= least)


@asynccontextmanager
async def serving(
    simulation: Simulation, place: int | Path, host: str = "127.0.0.1"
) -> AsyncIterator[dict[str, object]]:
    """Serve on a TCP port or at a pty's link, and give the device's table but for ``driver``."""
    device = simulation.device
    async with AsyncExitStack() as servers:
        server = (
            serve_tcp(device, place, host) if isinstance(place, int) else serve_pty(device, place)
        )
        table: dict[str, object] = {"address": await servers.enter_async_context(server)}
        if simulation.stream and isinstance(place, int):
            port = {0: 0, MODBUS_PORT: STREAM_PORT}.get(place, place + 1)
            address = await servers.enter_async_context(serve_tcp(simulation.stream, port, host))
            table["stream_port"] = int(address.rpartition(":")[2])
        yield table | simulation.keys


async def serve_until_stopped(
    simulation: Simulation,
    place: int | Path,
    host: str,
    faults: list[Callable[[], None]],
    every_s: float,
) -> None:
    """Print the table once the device listens, and let the faults take turns."""
    stopped = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stopped.set)
    async with serving(simulation, place, host) as table:
        head = [
            f"# Listening on {table['address']}",
            f"[instruments.gc1.devices.{simulation.name}]",
        ]
        typer.echo("\n".join([*head, *_pairs({"driver": simulation.driver} | table)]))
        for fault in itertools.cycle(faults):
            try:
                await asyncio.wait_for(stopped.wait(), every_s)
            except TimeoutError:
                fault()
            else:
                break
        await stopped.wait()


def _pairs(table: Mapping[str, object]) -> list[str]:
    return [f"{key} = {_toml(value)}" for key, value in table.items()]


def _toml(value: object) -> str:
    """JSON's scalars are TOML's too, once what a terminal would act on is escaped."""
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    text = json.dumps(value, ensure_ascii=False)
    return "".join(char if char.isprintable() else f"\\U{ord(char):08x}" for char in text)
