"""A daemon on its defaults drains a day of four channels at 20 Hz, while it goes on recording."""

from __future__ import annotations

import json
import shutil
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import Any

import bench
import numpy as np
import paho.mqtt.client as paho
import psycopg
import rig

from chromd.daemon.config import load_config
from chromd.daemon.services import open_services
from chromd.daemon.spool.messages import PIECE_BYTES
from chromd.daemon.store.database import reading
from support.lab import Lab
from support.stock import Recording

RUNS = 144
# As the daemon stores them, at five commits a second.
SAMPLES_PER_BLOCK = 4
IDLE_S = 10


def record(folder: Path) -> None:
    """With a broker in the config, so that the day's events and results wait for it too."""
    lab = Lab(folder)
    lab.config["mqtt"] = {}
    lab.data_dir.mkdir(parents=True)
    with open_services(load_config(lab.save().path)) as services:
        Recording(10, 4, SAMPLES_PER_BLOCK).store(services, RUNS)


def drain(site: bench.Site, lab: Lab) -> float:
    """The seconds from the daemon's launch to the last run's confirmation."""
    heard: list[tuple[float, float]] = []

    def hear(payload: bytes) -> None:
        if said := json.loads(payload).get("time"):
            heard.append((datetime.fromisoformat(said).timestamp(), time.time()))

    with bench.detector() as table, rig.listener(site.broker.port, "chromd/lab1/status", hear):
        lab.use(site.broker, spool=True).add({"adc": table}, run_time_s=600)
        before, began = site.cpu_seconds(), time.monotonic()
        lab.start()
        bench.wait_for(lambda: bench.confirmed(lab) == RUNS, "the backlog")
        wall_s, during = time.monotonic() - began, len(heard)
        cpu = f"daemon and workers {bench.cpu_seconds(lab.process.pid):.1f} s"
        print(f"  drained in {wall_s:.1f} s; CPU: {cpu}, {site.cpu_since(before)}")
        time.sleep(IDLE_S)
    for when, found in (("meanwhile", heard[:during]), ("afterwards", heard[during:])):
        made, came = np.transpose(found)
        median_ms, worst_ms = np.percentile(came - made, [50, 100]) * 1000
        print(
            f"  {len(found)} statuses {when}: {median_ms:.0f} ms late, {worst_ms:.0f} ms at worst;"
            f" at most {np.diff(came).max():.1f} s apart"
        )
    return wall_s


def plain_pieces(data_dir: Path) -> Iterator[bytes]:
    piece = bytearray()
    with reading(data_dir) as db:
        for times, readings in db.execute("SELECT times, readings FROM blocks ORDER BY id"):
            piece += times + readings
            if len(piece) >= PIECE_BYTES:
                yield bytes(piece)
                piece.clear()
    yield bytes(piece)


def plain_copy(site: bench.Site, data_dir: Path) -> float:
    """The peer: paho sends the same samples at full speed, and each message is one INSERT."""
    if site.server:
        db: Any = psycopg.connect(site.server.new_database(), autocommit=True)
    else:
        path = site.central.folder / "plain.sqlite"
        db = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
        db.execute("PRAGMA journal_mode = WAL")
    db.execute("CREATE TABLE pieces (data BYTEA)")
    stored, room = [], threading.Semaphore(100)

    def hear(payload: bytes) -> None:
        db.execute(f"INSERT INTO pieces VALUES ({'%b' if site.server else '?'})", [payload])
        stored.append(len(payload))
        room.release()

    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    with closing(db), rig.listener(site.broker.port, "plain", hear):
        client.connect("127.0.0.1", site.broker.port)
        client.loop_start()
        began, sent = time.monotonic(), 0
        for piece in plain_pieces(data_dir):
            room.acquire()
            client.publish("plain", piece, qos=1)
            sent += len(piece)
        bench.wait_for(lambda: sum(stored) == sent, "the peer", 0.01)
        wall_s = time.monotonic() - began
        client.disconnect()
        client.loop_stop()
    return wall_s


def measure(folder: Path) -> None:
    record(folder / "recorded")
    for store in bench.STORES:
        print(f"a day's backlog into {store}")
        with bench.site(folder / store, store) as site:
            lab = Lab(shutil.copytree(folder / "recorded", folder / store / "lab"))
            site.central.start()
            try:
                ours_s = drain(site, lab)
            finally:
                lab.kill()
            runs, readings = site.require_all([lab])
            print(f"  all {runs} runs and {readings:,} samples, in {site.size_mb():.0f} MB")
            peer_s = plain_copy(site, folder / "recorded" / "data")
            print(f"  plain paho and INSERT: {peer_s:.1f} s; ratio {ours_s / peer_s:.1f}")
