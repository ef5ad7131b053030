"""A collector on each kind of store, what it uses, and whether all has arrived."""

from __future__ import annotations

import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from subprocess import PIPE
from typing import Any

import psutil
import rig

from chromd.daemon.store.database import reading
from support.central import Central
from support.lab import Lab
from support.mosquitto import Mosquitto, free_port
from support.postgres import PostgresServer
from support.stock import RATE_HZ

STORES = ("SQLite", "PostgreSQL")
PATIENCE_S = 900
_SEALS = "SELECT run_id, digest FROM seals"
_READINGS = (
    "SELECT sum(length(readings)) / 8 FROM blocks"
    " JOIN tracks ON track_id = tracks.id JOIN seals USING (run_id)"
)


@dataclass(frozen=True)
class Site:
    """A broker and a collector that has not been started."""

    broker: Mosquitto
    central: Central
    server: PostgresServer | None

    def cpu_seconds(self) -> dict[str, float]:
        """What each program has used so far."""
        programs = {"collector": self.central, "broker": self.broker, "PostgreSQL": self.server}
        return {name: cpu_seconds(each.process.pid) for name, each in programs.items() if each}

    def cpu_since(self, before: dict[str, float]) -> str:
        return ", ".join(f"{n} {s - before[n]:.1f} s" for n, s in self.cpu_seconds().items())

    def size_mb(self) -> float:
        """Of the archive, without its log."""
        sqlite = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        query = "SELECT pg_database_size(current_database())" if self.server else sqlite
        with self.central.reading() as db:
            return float(db.execute(query).fetchone()[0]) / 1e6

    def require_all(self, labs: list[Lab]) -> tuple[int, int]:
        """Compare seals and count the readings. Return the archive's runs and readings."""
        sent, sent_readings = [], 0
        for lab in labs:
            with reading(lab.data_dir) as db:
                sent += db.execute(_SEALS).fetchall()
                sent_readings += db.execute(_READINGS).fetchone()[0]
        with self.central.reading() as db:
            stored = db.execute(_SEALS).fetchall()
            (stored_readings,) = db.execute(_READINGS).fetchone()
        if (sorted(stored), stored_readings) != (sorted(sent), sent_readings):
            raise SystemExit(
                f"{len(sent)} runs with {sent_readings} readings were recorded, "
                f"but the archive has {len(stored)} with {stored_readings}, or other seals"
            )
        return len(stored), stored_readings


@contextmanager
def site(folder: Path, store: str) -> Iterator[Site]:
    folder.mkdir()
    with Mosquitto(folder) as broker, _server(store) as server:
        central = Central(folder / "central", broker, server.new_database() if server else None)
        try:
            yield Site(broker, central, server)
        finally:
            central.kill()


@contextmanager
def _server(store: str) -> Iterator[PostgresServer | None]:
    if store == "SQLite":
        yield None
    else:
        with PostgresServer() as server:
            yield server


@contextmanager
def detector(*options: str) -> Iterator[dict[str, Any]]:
    """A simulated device of four channels, by its table."""
    port = free_port()
    command = ["simulate", "line", "--tcp", str(port), "--channels", "4", *options]
    with rig.process(sys.executable, "-m", "chromd.daemon", *command, stdout=PIPE) as child:
        child.stdout.readline()
        yield {
            "driver": "line",
            "address": f"tcp://127.0.0.1:{port}",
            "rate_hz": RATE_HZ,
            "check_rate": False,
            "channels": [{"name": f"c{number}", "unit": "mV"} for number in range(4)],
        }


def cpu_seconds(pid: int) -> float:
    """With that of its children, living or ended."""
    parent = psutil.Process(pid)
    total = float(sum(parent.cpu_times()[:4]))
    for child in parent.children():
        with suppress(psutil.NoSuchProcess):
            total += rig.cpu_seconds(child)
    return total


def peak_mb(pid: int) -> float:
    """The most memory that a process has held."""
    (kib,) = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(kib) * 1024 / 1e6


def wait_for(is_done: Callable[[], object], what: str, pause_s: float = 0.1) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not is_done():
        if time.monotonic() > deadline:
            raise SystemExit(f"gave up waiting for {what}")
        time.sleep(pause_s)


def confirmed(lab: Lab) -> int:
    """How many of a controller's runs a collector has answered for."""
    return rig.query(lab.data_dir / "chromd.sqlite", "SELECT count(*) FROM archived")
