"""The daemon's memory while runs pile up: first with no broker, then with no collector."""

from __future__ import annotations

from pathlib import Path

import bench
import numpy as np
import psutil
import rig

from support.lab import Lab

RUNS = 600
RUN_S = 60
SPEED = 100
# Caches fill during these, SQLite's above all.
WARM_UP_RUNS = 200


def sealed(lab: Lab) -> int:
    return rig.query(lab.data_dir / "chromd.sqlite", "SELECT count(*) FROM seals")


def watch(lab: Lab, until_runs: int, what: str) -> None:
    daemon, runs, sizes_mb = psutil.Process(lab.process.pid), [], []

    def look() -> bool:
        runs.append(sealed(lab))
        sizes_mb.append(daemon.memory_info().rss / 1e6)
        return runs[-1] >= until_runs

    bench.wait_for(look, what, 0.5)
    slope_kb = np.polyfit(runs, sizes_mb, 1)[0] * 1000
    print(
        f"  {what}: {sizes_mb[0]:.1f} MB at run {runs[0]}, {sizes_mb[-1]:.1f} MB at run "
        f"{runs[-1]}; {slope_kb:+.1f} kB a run"
    )


def measure(folder: Path) -> None:
    print(f"an outage of {RUNS} runs of {RUN_S} s, at {SPEED} times their speed")
    lab = Lab(folder)
    with (
        bench.site(folder / "site", "SQLite") as site,
        bench.detector("--speed", f"{SPEED}") as adc,
    ):
        site.broker.stop()
        lab.use(site.broker, spool=True).add({"adc": adc}, run_time_s=RUN_S)
        try:
            lab.start()
            watch(lab, WARM_UP_RUNS, "warming up")
            watch(lab, (WARM_UP_RUNS + RUNS) // 2, "no broker")
            site.broker.start()
            watch(lab, RUNS, "no collector")
            lab.ask("stop", instrument="gc1")
            site.central.start()
            count = len(lab.runs())
            bench.wait_for(lambda: bench.confirmed(lab) == count, "the backlog")
            peak_mb = bench.peak_mb(lab.process.pid)
        finally:
            lab.kill()
        runs, readings = site.require_all([lab])
        print(f"  then all {runs} runs and {readings:,} samples arrived; peak {peak_mb:.1f} MB")
