"""What the daemon's benchmarks share: a broker, the daemon as a process, and a listener."""

from __future__ import annotations

import os
import platform
import shutil
import sqlite3
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import paho.mqtt.client as paho
import psutil
import tomli_w

from chromd.daemon.demo.broker import free_port

START_S = 3.0


def machine() -> str:
    """The hardware that the figures are for."""
    return f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"


@contextmanager
def process(*command: str | Path, **options: Any) -> Iterator[psutil.Popen]:
    """Run a program for as long as the context lasts."""
    child = psutil.Popen(command, stderr=subprocess.DEVNULL, **options)
    try:
        yield child
    finally:
        child.kill()
        child.wait()


@contextmanager
def mosquitto() -> Iterator[int]:
    """A broker on loopback, by its port."""
    port = free_port()
    with process(shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-p", str(port)):
        time.sleep(0.5)
        yield port


@contextmanager
def daemon(folder: Path, port: int, devices: list[dict[str, Any]]) -> Iterator[psutil.Popen]:
    """The daemon, with an instrument for each device, all in one endless run."""
    instruments = {
        f"i{number}": {"trigger": {"kind": "cycle"}, "devices": {"adc": table}}
        for number, table in enumerate(devices)
    }
    config = folder / "chromd.toml"
    config.write_text(tomli_w.dumps({"mqtt": {"port": port}, "instruments": instruments}))
    with process(sys.executable, "-m", "chromd.daemon", "run", "-c", config) as child:
        while not (folder / "data" / "chromd.sock").exists():
            if child.poll() is not None:
                raise SystemExit(f"the daemon did not start; try chromd check -c {config}")
            time.sleep(0.1)
        time.sleep(START_S)
        yield child


@contextmanager
def listener(port: int, topic: str, hear: Callable[[bytes], None]) -> Iterator[None]:
    """Call ``hear`` with each message on a topic."""
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.on_message = lambda _client, _data, message: hear(message.payload)
    client.connect("127.0.0.1", port)
    client.subscribe(topic)
    client.loop_start()
    try:
        yield
    finally:
        client.disconnect()
        client.loop_stop()


def query(path: Path, sql: str) -> int:
    """One number from an SQLite file."""
    with closing(sqlite3.connect(path)) as db:
        return int(db.execute(sql).fetchone()[0] or 0)


def stored_samples(folder: Path) -> int:
    """The readings that the daemon has committed."""
    return query(folder / "data" / "chromd.sqlite", "SELECT sum(length(readings)) / 8 FROM blocks")


def rate(count: Callable[[], float], seconds: float) -> float:
    """How fast a count rises."""
    before, began = count(), time.monotonic()
    time.sleep(seconds)
    return (count() - before) / (time.monotonic() - began)


def cpu_seconds(child: psutil.Process) -> float:
    """The processor time that a process has used."""
    return float(sum(child.cpu_times()[:2]))
