"""The daemon's speed, load and delay, with drift correction and MQTT on.

Usage: python benchmarks/acquisition.py [SECONDS]
"""

from __future__ import annotations

import json
import multiprocessing
import os
import socket
import sqlite3
import sys
import tempfile
import time
import tty
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import rig
import serial

from chromd.simulators import chromatogram

RATE_HZ = 200
CHANNELS = 32


@contextmanager
def forked(function: Callable[..., None], *arguments: Any) -> Iterator[psutil.Process]:
    child = multiprocessing.get_context("fork").Process(target=function, args=arguments)
    child.start()
    try:
        yield psutil.Process(child.pid)
    finally:
        child.kill()
        child.join()


def lines(columns: int) -> list[bytes]:
    rows = chromatogram(rate_hz=RATE_HZ, channels=columns).values
    return [(",".join(f"{value:.4f}" for value in row) + "\n").encode() for row in rows]


def table(address: str, columns: int) -> dict[str, Any]:
    channels = [{"name": f"c{number}"} for number in range(columns)]
    return {"driver": "line", "address": address, "rate_hz": RATE_HZ, "channels": channels}


def flood(master: int) -> None:
    cycle = b"".join(lines(1))
    while True:
        os.write(master, cycle)


def plain_script(port: str, path: Path) -> None:
    """The peer: what a lab would write in an afternoon."""
    db = sqlite3.connect(path)
    db.execute("PRAGMA journal_mode = WAL")
    db.execute("CREATE TABLE samples (time REAL, value REAL)")
    device, committed = serial.Serial(port, 115200), time.monotonic()
    device.readline()
    while True:
        db.execute("INSERT INTO samples VALUES (?, ?)", (time.time(), float(device.readline())))
        if time.monotonic() - committed > 0.25:
            db.commit()
            committed = time.monotonic()


def throughput(folder: Path, broker: int, seconds: float) -> None:
    master, slave = os.openpty()
    tty.setraw(slave)
    port, peer_store = os.ttyname(slave), folder / "plain.sqlite"
    with forked(flood, master):
        with forked(plain_script, port, peer_store):
            time.sleep(1)
            peer = rig.rate(lambda: rig.query(peer_store, "SELECT count(*) FROM samples"), seconds)
        sizes: list[int] = []
        with (
            rig.daemon(folder, broker, [table(f"serial://{port}?baud=115200", 1)]),
            rig.listener(broker, "chromd/+/+/signal/#", lambda text: sizes.append(len(text))),
        ):
            ours = rig.rate(lambda: rig.stored_samples(folder), seconds)
    print(f"samples/s on a pty: chromd {ours:,.0f}, plain script {peer:,.0f}: {ours / peer:.0f} x")
    print(f"  with {sum(sizes) / seconds / 1e6:.0f} MB/s of live signal reaching a subscriber")


def pace(listeners: list[socket.socket], columns: int) -> None:
    """Send each line by itself. The first device's first column is the time of sending."""
    clients = [listener.accept()[0] for listener in listeners]
    for client in clients:
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    cycle, began = lines(columns), time.monotonic()
    for index in range(sys.maxsize):
        time.sleep(max(0.0, began + index / RATE_HZ - time.monotonic()))
        line = cycle[index % len(cycle)]
        clients[0].sendall(
            b",".join([b"%.4f" % time.monotonic(), *line.split(b",")[1:]]).strip() + b"\n"
        )
        for client in clients[1:]:
            client.sendall(line)


def load(folder: Path, broker: int, devices: int, seconds: float) -> None:
    columns, delays = CHANNELS // devices, []

    def hear(payload: bytes) -> None:
        delays.extend(time.monotonic() - sent for sent in json.loads(payload)["raw"])

    with ExitStack() as stack:
        ports = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(devices)
        ]
        tables = [table(f"tcp://127.0.0.1:{port.getsockname()[1]}", columns) for port in ports]
        stack.enter_context(forked(pace, ports, columns))
        daemon = stack.enter_context(rig.daemon(folder, broker, tables))
        stack.enter_context(rig.listener(broker, "chromd/+/i0/signal/c0", hear))
        time.sleep(seconds)
        early_mb = daemon.memory_info().rss / 1e6
        core = rig.rate(lambda: rig.cpu_seconds(daemon), 9 * seconds)
        late_mb = daemon.memory_info().rss / 1e6
        stored = rig.rate(lambda: rig.stored_samples(folder), 2)
    print(
        f"{devices} devices x {columns} channels at {RATE_HZ} Hz ({stored:,.0f} samples/s stored)"
    )
    print(f"  {core:.1%} of a core")
    print(f"  {early_mb:.1f} MB after {seconds:g} s, {late_mb:.1f} MB after {10 * seconds:g} s")
    print(f"  wire to subscriber: 99 % within {np.percentile(delays, 99):.2f} s")


def main(seconds: float) -> None:
    print(rig.machine())
    with rig.mosquitto() as broker:
        with tempfile.TemporaryDirectory() as folder:
            throughput(Path(folder), broker, seconds)
        for devices in (4, 32):
            with tempfile.TemporaryDirectory() as folder:
                load(Path(folder), broker, devices, seconds)


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 20.0)
