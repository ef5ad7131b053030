"""Listing runs and starting up, with 10,000 and with 100,000 runs in the store."""

from __future__ import annotations

import json
import resource
import time
import urllib.request
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path

import bench
import numpy as np

from chromd.daemon.config import load_config
from support.central import Central
from support.lab import Lab
from support.mosquitto import free_port
from support.stock import stock_archive, stock_controller

SIZES = (10_000, 100_000)
ROUNDS = 3
REQUESTS = 15
# What a program does in the background after its start counts towards its CPU time.
SETTLE_S = 1.5
NO_MATCH = "runs?since=2099-01-01T00:00:00Z"
# All that is rare is among the oldest runs, which a scan from the newest reaches last.
QUERIES = (
    "runs",
    "runs?instrument=rare",
    "runs?controller=rare",
    "runs?state=aborted",
    "runs?sample_type=blank",
    "runs?sequence=rare",
    NO_MATCH,
    "runs?instrument=gc1&until=2010-02-01T00:00:00Z",
    "runs?before=gc1-000500-copy",
    "runs?text=gc1",
    "runs?text=rare",
    "recorded-instruments",
)


Cost = tuple[float, float]


def start(lab: Lab) -> Cost:
    """The wall and CPU seconds of a daemon's or a collector's start."""
    lab.kill()
    began = time.monotonic()
    lab.start()
    wall_s = time.monotonic() - began
    time.sleep(SETTLE_S)
    return wall_s, bench.cpu_seconds(lab.process.pid)


def command(lab: Lab) -> Cost:
    began, used_s = time.monotonic(), _children_cpu_s()
    lab.command("runs")
    return time.monotonic() - began, _children_cpu_s() - used_s


def request(lab: Lab, query: str) -> Cost:
    url = f"http://127.0.0.1:{lab.config['http']['port']}/api/v1/{query}"
    began, used_s = time.monotonic(), _fine_cpu_s(lab.process.pid)
    with urllib.request.urlopen(url) as answer:
        found = json.load(answer)
    if bool(found) == (query == NO_MATCH):
        raise SystemExit(f"{query} gave {len(found)} runs")
    return time.monotonic() - began, _fine_cpu_s(lab.process.pid) - used_s


def _children_cpu_s() -> float:
    return float(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]))


def _fine_cpu_s(pid: int) -> float:
    threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(each.read_text().split()[0]) for each in threads) / 1e9


def compare(what: str, cost: Callable[[Lab], Cost], labs: list[Lab], rounds: int) -> None:
    """The two take turns, so that other load falls on both."""
    few, many = np.median([[cost(lab) for lab in labs] for _ in range(rounds)], axis=0) * 1000
    columns = (f"{a:7.1f} {b:7.1f} {b / a:5.2f}" for a, b in zip(few, many, strict=True))
    print(f"  {what:48}", " | ".join(columns))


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
        for title, labs in groups.items():
            print(f"{title}: median ms with few and with many runs, and the ratio; wall | CPU")
            try:
                compare("start", start, labs, ROUNDS)
                for query in QUERIES:
                    compare(query, partial(request, query=query), labs, REQUESTS)
            finally:
                for lab in labs:
                    lab.kill()
            compare("chromd runs", command, labs, ROUNDS)
