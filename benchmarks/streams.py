"""One daemon stores 500 000 samples a second from binary streams, and every one is checked.

    python benchmarks/streams.py [SECONDS]

The peer reads the same streams through the same drivers, and only commits them to SQLite.
"""

from __future__ import annotations

import asyncio
import json
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import AsyncExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import rig

from chromd.drivers import Samples
from chromd.drivers.dataq import DataqDriver
from chromd.drivers.labjack import LabjackDriver
from chromd.simulators import serve_tcp
from chromd.simulators.dataq import DataqDevice
from chromd.simulators.labjack import LabjackDevice
from chromd.simulators.source import Floats, Source

RATE_HZ = 100_000
DRIVERS = ("dataq", "dataq", "dataq", "labjack-t7", "labjack-t7")
# A prime, so that no packet or block that is lost or repeated can hide in the cycle.
CYCLE = 9973
STEP_V = 1 / 1638.4


class Staircase(Source):
    """One step up with each scan."""

    def volts(self, time_s: Floats) -> Floats:
        return (np.rint(time_s * RATE_HZ) % CYCLE * STEP_V)[:, None]


async def simulate() -> None:
    """Serve the devices, and print their tables."""
    tables: list[dict[str, Any]] = []
    async with AsyncExitStack() as servers:
        for driver in DRIVERS:
            device = (DataqDevice if driver == "dataq" else LabjackDevice)(Staircase())
            address = await servers.enter_async_context(serve_tcp(device))
            channels = [{"name": "signal", "unit": "V"}]
            table = {"driver": driver, "address": address, "rate_hz": RATE_HZ, "channels": channels}
            if isinstance(device, LabjackDevice):
                stream = await servers.enter_async_context(serve_tcp(device.stream))
                table["stream_port"] = int(stream.rpartition(":")[2])
            tables.append(table)
        print(json.dumps(tables), flush=True)
        await asyncio.Event().wait()


async def store_plainly(folder: Path, tables: list[dict[str, Any]]) -> None:
    """The peer."""
    (folder / "data").mkdir()
    db = sqlite3.connect(folder / "data" / "chromd.sqlite")
    db.executescript(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE gaps (cause);"
        "CREATE TABLE blocks (id INTEGER PRIMARY KEY, track_id, times, readings)"
    )

    async def record(track: int, table: dict[str, Any]) -> None:
        kind: Any = DataqDriver if table.pop("driver") == "dataq" else LabjackDriver
        driver = kind(kind.settings_type(**table))
        await driver.connect()
        async for item in driver.stream():
            if isinstance(item, Samples):
                row = (track, item.time_s.tobytes(), item.values.tobytes())
                db.execute("INSERT INTO blocks VALUES (NULL, ?, ?, ?)", row)

    async with asyncio.TaskGroup() as tasks:
        for track, table in enumerate(tables):
            tasks.create_task(record(track, table))
        while True:
            await asyncio.sleep(0.25)
            db.commit()


@contextmanager
def devices() -> Iterator[list[dict[str, Any]]]:
    with rig.process(sys.executable, __file__, "simulate", stdout=subprocess.PIPE) as child:
        yield json.loads(child.stdout.readline())


def audit(folder: Path) -> tuple[int, int, int]:
    """The streams and samples that are stored, and the breaks in their values or times."""
    samples = breaks = 0
    last: dict[int, Floats] = {}
    with closing(sqlite3.connect(folder / "data" / "chromd.sqlite")) as db:
        for track, times, readings in db.execute(
            "SELECT track_id, times, readings FROM blocks ORDER BY id"
        ):
            block = np.column_stack([np.frombuffer(times) * RATE_HZ, np.frombuffer(readings)])
            block[:, 1] = np.rint(block[:, 1] / STEP_V)
            steps = np.diff(np.vstack([last.get(track, block[:0]), block]), axis=0)
            breaks += int(((np.rint(steps[:, 0]) != 1) | (steps[:, 1] % CYCLE != 1)).sum())
            samples += len(block)
            last[track] = block[-1:]
        breaks += db.execute("SELECT count(*) FROM gaps").fetchone()[0]
    return len(last), samples, breaks


def measure(name: str, child: psutil.Process, folder: Path, seconds: float) -> float:
    """Print a row, and return the share of a core."""
    time.sleep(rig.START_S)
    cpu_s, began = rig.cpu_seconds(child), time.monotonic()
    stored = rig.rate(lambda: rig.stored_samples(folder), seconds)
    share = (rig.cpu_seconds(child) - cpu_s) / (time.monotonic() - began)
    memory_mb = child.memory_info().rss / 1e6
    child.kill()
    streams, samples, breaks = audit(folder)
    print(
        f"{name}: {stored:,.0f} samples/s, {share:.1%} of a core, {memory_mb:.0f} MB; "
        f"{samples:,} samples of {streams} streams checked, {breaks} breaks"
    )
    if breaks or streams != len(DRIVERS) or stored < 0.97 * RATE_HZ * len(DRIVERS):
        raise SystemExit(f"{name} did not hold every sample")
    return share


def compare(seconds: float) -> None:
    print(rig.machine())
    heard: list[int] = []
    with (
        tempfile.TemporaryDirectory() as name,
        rig.mosquitto() as port,
        rig.listener(port, "#", lambda payload: heard.append(len(payload))),
        devices() as tables,
        rig.daemon(Path(name), port, tables) as daemon,
    ):
        ours = measure("chromd", daemon, Path(name), seconds)
    print(f"MQTT: {len(heard):,} messages, {sum(heard) / 1e6:.1f} MB")
    with (
        tempfile.TemporaryDirectory() as name,
        devices() as tables,
        rig.process(sys.executable, __file__, "peer", name, json.dumps(tables)) as peer,
    ):
        time.sleep(rig.START_S)
        print(f"CPU ratio: {ours / measure('peer', peer, Path(name), seconds):.1f}")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["simulate"]:
            asyncio.run(simulate())
        case ["peer", folder, tables]:
            asyncio.run(store_plainly(Path(folder), json.loads(tables)))
        case arguments:
            compare(float(arguments[0]) if arguments else 60.0)
