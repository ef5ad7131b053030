"""Simulated instruments, and the files that describe them to the daemon."""

from __future__ import annotations

import csv
import io
from contextlib import AsyncExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from chromd.daemon.demo.broker import free_port
from chromd.engine.errors import InputError
from chromd.simulators import Device, serve_pty, serve_tcp

DAEMON_ID = "demo"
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
    """Devices by name, with the method and trigger that they run under.

    Attributes:
        sequence: The rows of a table to work through, each by heading.
    """

    devices: dict[str, SimulatedDevice]
    method: dict[str, Any]
    trigger: dict[str, Any]
    sequence: list[dict[str, Any]] | None = None
    output: dict[str, Any] | None = None


Lab = dict[str, SimulatedInstrument]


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
        method = _write(folder / f"{name}-method.toml", tomli_w.dumps(instrument.method))
        trigger = instrument.trigger
        if instrument.sequence:
            _write(sequence_path(folder, name), _as_csv(instrument.sequence))
        elif runs:
            trigger = trigger | {"count": runs}
        instruments[name] = {"method": method.name, "trigger": trigger, "devices": tables}
        instruments[name] |= {"output": instrument.output} if instrument.output else {}
    config = {
        "daemon": {"id": DAEMON_ID, "data_dir": "data"},
        "mqtt": {"host": "127.0.0.1", "port": broker_port},
        "http": {"port": free_port()},
        "instruments": instruments,
    }
    return _write(folder / "chromd.toml", tomli_w.dumps(config))


def sequence_path(folder: Path, instrument: str) -> Path:
    """Where an instrument's sequence table is written."""
    return folder / f"{instrument}-sequence.csv"


def _as_csv(rows: list[dict[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _write(path: Path, text: str) -> Path:
    try:
        if path.exists() and not path.read_bytes().startswith(HEADING.encode()):
            raise InputError(f"{path} is not the demo's own; choose another --data-dir")
        path.write_text(HEADING + text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return path
