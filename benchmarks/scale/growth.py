"""Listing runs and starting up, with 10,000 and with 100,000 runs in the store."""

from __future__ import annotations

import json
import resource
import statistics
import time
import urllib.request
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import bench

from chromd.daemon.config import load_config
from support.central import Central
from support.lab import Lab
from support.mosquitto import free_port
from support.stock import stock_archive, stock_controller

SIZES = (10_000, 100_000)
ROUNDS = 3
REQUESTS = 5
# What a program does in the background after its start counts towards its CPU time.
SETTLE_S = 1.5
# All that is rare is among the oldest runs, which a scan from the newest reaches last.
QUERIES = (
    "runs",
    "runs?instrument=rare",
    "runs?controller=rare",
    "runs?state=aborted",
    "runs?sample_type=blank",
    "runs?sequence=rare",
    "runs?since=2030-01-01T00:00:00Z",
    "runs?instrument=gc1&until=2010-02-01T00:00:00Z",
    "runs?before=gc1-000500-copy",
    "runs?text=gc1",
    "runs?text=rare",
    "recorded-instruments",
)


def timings(lab: Lab) -> Iterator[tuple[str, float]]:
    """Start a daemon or a collector, and ask it and the command line for runs."""
    began = time.monotonic()
    try:
        lab.start()
        yield "start", time.monotonic() - began
        time.sleep(SETTLE_S)
        yield "start (CPU)", bench.cpu_seconds(lab.process.pid)
        api = f"http://127.0.0.1:{lab.config['http']['port']}/api/v1/"
        for query in QUERIES * REQUESTS:
            began = time.monotonic()
            with urllib.request.urlopen(api + query) as answer:
                found = json.load(answer)
            yield query, time.monotonic() - began
            assert bool(found) != ("2030" in query), query
    finally:
        lab.kill()
    began, used_s = time.monotonic(), _children_cpu_s()
    lab.command("runs")
    yield "chromd runs", time.monotonic() - began
    yield "chromd runs (CPU)", _children_cpu_s() - used_s


def _children_cpu_s() -> float:
    return float(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]))


def compare(title: str, small: Lab, large: Lab) -> None:
    """The two take turns, so that other load falls on both."""
    found: dict[str, dict[Lab, list[float]]] = defaultdict(lambda: defaultdict(list))
    for lab in (small, large) * ROUNDS:
        for what, seconds in timings(lab):
            found[what][lab].append(seconds)
    print(f"{title}: median ms with {SIZES[0]:,} and {SIZES[1]:,} runs, and their ratio")
    for what, times in found.items():
        few, many = (statistics.median(times[lab]) * 1000 for lab in (small, large))
        print(f"  {what:48} {few:7.1f} {many:7.1f} {many / few:5.2f}")


def measure(folder: Path) -> None:
    with bench.site(folder / "site", "PostgreSQL") as site, bench.detector() as adc:
        assert site.server
        groups: dict[str, list[Lab]] = defaultdict(list)
        for size in SIZES:
            lab = Lab(folder / f"lab-{size}")
            lab.folder.mkdir()
            lab.config["http"] = {"port": free_port()}
            lab.use(site.broker, spool=True).add({"adc": adc}, run_time_s=600)
            run_id = stock_controller(load_config(lab.path), size)
            groups["chromd run"].append(lab)
            for store, url in zip(bench.STORES, (None, site.server.new_database()), strict=True):
                central = Central(folder / f"{store}-{size}", site.broker, url)
                central.config["http"] = {"port": free_port()}
                central.save().data_dir.mkdir()
                stock_archive(load_config(central.path).store, lab.data_dir, run_id, size)
                groups[f"chromd collect on {store}"].append(central)
        for title, (small, large) in groups.items():
            compare(title, small, large)
