"""The demo's instruments, and the files that describe them to the daemon."""

from __future__ import annotations

from contextlib import AsyncExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from chromd.engine.errors import InputError
from chromd.simulators import (
    Device,
    LineDevice,
    LineFormat,
    Trace,
    chromatogram,
    serve_pty,
    serve_tcp,
)

DAEMON_ID = "demo"
FIRST_RESULT_S = 15.0
# Marks the files that the demo may overwrite.
HEADING = "# Written by `chromd demo`, which overwrites it. Its ports are those of one demo.\n"


@dataclass(frozen=True)
class SimulatedDevice:
    """A simulator, and its table in the config but for the address."""

    simulator: Device
    table: dict[str, Any]
    on_pty: bool = False


@dataclass(frozen=True)
class SimulatedInstrument:
    """Devices by name, with the method and trigger that they run under."""

    devices: dict[str, SimulatedDevice]
    method: dict[str, Any]
    trigger: dict[str, Any]


Lab = dict[str, SimulatedInstrument]


def standard_lab(speed: float | None) -> Lab:
    """A GC on TCP, and a two-channel LC detector on a serial port."""
    speed = speed or 60 / FIRST_RESULT_S
    lc_trace = chromatogram(rate_hz=10, cycle_min=3, channels=2, drift=-1.5, seed=1)
    return {
        "gc1": _cycling(chromatogram(), [("fid", "mV")], speed),
        "lc1": _cycling(lc_trace, [("uv254", "mAU"), ("uv280", "mAU")], speed, on_pty=True),
    }


def replay_lab(trace: Trace, channels: list[tuple[str, str]], speed: float | None) -> Lab:
    """One instrument that sends a recorded trace, run after run."""
    speed = speed or max(1.0, trace.cycle_s / FIRST_RESULT_S)
    return {"replay": _cycling(trace, channels, speed)}


def _cycling(
    trace: Trace, channels: list[tuple[str, str]], speed: float, *, on_pty: bool = False
) -> SimulatedInstrument:
    table: dict[str, Any] = {
        "driver": "line",
        "rate_hz": trace.rate_hz,
        "channels": [{"name": name, "unit": unit} for name, unit in channels],
        "first_line": "keep",
        "check_rate": speed == 1 and trace.is_even,
        "silence_s": max(5.0, 5 * trace.longest_step_s / min(speed, 1.0)),
    }
    if not trace.is_even:
        table["timestamp_column"] = 1
    device = LineDevice(trace, LineFormat(None if trace.is_even else "timestamp"), speed=speed)
    return SimulatedInstrument(
        devices={"adc": SimulatedDevice(device, table, on_pty)},
        method={"acquisition": {"run_time_min": trace.cycle_s / 60}},
        trigger={"kind": "cycle"},
    )


async def set_up(
    lab: Lab, folder: Path, broker_port: int, runs: int | None, stack: AsyncExitStack
) -> Path:
    """Serve the devices until ``stack`` closes, write the files, and return the config's path."""
    instruments = {}
    for name, instrument in lab.items():
        tables = {}
        for key, device in instrument.devices.items():
            link = folder / f"{name}-{key}.pty"
            simulator = device.simulator
            server = serve_pty(simulator, link) if device.on_pty else serve_tcp(simulator)
            tables[key] = {"address": await stack.enter_async_context(server), **device.table}
        method = _write(folder / f"{name}-method.toml", instrument.method)
        trigger = instrument.trigger | ({"count": runs} if runs else {})
        instruments[name] = {"method": method.name, "trigger": trigger, "devices": tables}
    config = {
        "daemon": {"id": DAEMON_ID, "data_dir": "data"},
        "mqtt": {"host": "127.0.0.1", "port": broker_port},
        "instruments": instruments,
    }
    return _write(folder / "chromd.toml", config)


def _write(path: Path, document: dict[str, Any]) -> Path:
    try:
        if path.exists() and not path.read_bytes().startswith(HEADING.encode()):
            raise InputError(f"{path} is not the demo's own; choose another --data-dir")
        path.write_text(HEADING + tomli_w.dumps(document), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return path
