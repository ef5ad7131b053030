"""The integrator's speed beside its peers, its scaling and its memory.

Usage: python benchmarks/integration.py CORPUS [--limit SECONDS] [--only PART]

CORPUS holds cases/*/signal.csv, each with a heading row, minutes and the signal. The peers are in
integration-requirements.txt. Times are CPU times on one thread, without imports or file reading.
"""

from __future__ import annotations

import os

# Idle BLAS threads spin, which would count against the peers. NumPy reads this on import.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import io
import multiprocessing
import signal
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from pathlib import Path
from statistics import median

import numpy as np

from chromd.engine import Signal, process
from chromd.engine.signals import Floats

Integrator = Callable[[Floats, Floats], object]
Trace = tuple[Floats, Floats]

REPEATS = 3
# A call that takes longer than this is timed well enough by one run.
QUICK_S = 0.1


class OutOfTime(BaseException):
    """Not an ``Exception``, which a peer might catch."""


def chromd(minutes: Floats, values: Floats) -> int:
    return len(process(Signal("signal", "", minutes, values)).signals[0].peaks)


def scipy_after_arpls(minutes: Floats, values: Floats) -> object:
    from pybaselines import Baseline
    from scipy.signal import find_peaks

    corrected = values - Baseline(minutes).arpls(values)[0]
    apexes, found = find_peaks(corrected, prominence=0.002 * np.ptp(corrected), width=2)
    starts, ends = found["left_bases"], found["right_bases"]
    for i in range(1, apexes.size):
        valley = apexes[i - 1] + np.argmin(corrected[apexes[i - 1] : apexes[i]])
        ends[i - 1], starts[i] = min(ends[i - 1], valley), max(starts[i], valley)
    spans = [slice(start, end + 1) for start, end in zip(starts, ends, strict=True)]
    return [60 * np.trapezoid(corrected[span], minutes[span]) for span in spans]


def mocca(minutes: Floats, values: Floats) -> object:
    """The example in its README, on one wavelength scaled to a range of 1000."""
    from mocca2 import Chromatogram
    from mocca2.classes import Data2D

    scaled = 1000 * values[np.newaxis] / np.ptp(values)
    run = Chromatogram(Data2D(minutes, np.array([254.0]), scaled))
    run.correct_baseline().find_peaks(min_height=2)
    return run.deconvolve_peaks("FraserSuzuki", min_r2=0.999, relaxe_concs=False, max_comps=5)


def hplc_py(minutes: Floats, values: Floats) -> object:
    from hplc.quant import Chromatogram
    from pandas import DataFrame

    return Chromatogram(DataFrame({"time": minutes, "signal": values})).fit_peaks(verbose=False)


# Each with how many times faster chromd has to be.
PEERS = {
    "SciPy after arPLS": (scipy_after_arpls, 1),
    "MOCCA2": (mocca, 50),
    "hplc-py": (hplc_py, 50),
}


def cpu_seconds(integrator: Integrator, trace: Trace, limit: float = 0) -> float:
    """The best of a few runs. One that reaches the limit counts as if it had finished there."""
    times: list[float] = []
    while len(times) < REPEATS and not (limit and times and times[0] > QUICK_S):
        minutes, values = (array.copy() for array in trace)
        start = time.thread_time()
        try:
            signal.setitimer(signal.ITIMER_PROF, limit)
            try:
                integrator(minutes, values)
            finally:
                signal.setitimer(signal.ITIMER_PROF, 0)
        except OutOfTime:
            return limit
        times.append(time.thread_time() - start)
    return min(min(times), limit or np.inf)


def out_of_time(*_: object) -> None:
    raise OutOfTime


def synthetic(points: int, peaks: int) -> Trace:
    """Evenly spaced Gaussians of differing heights on noise and drift, in a run of 100 min."""
    random = np.random.default_rng(0)
    minutes = np.linspace(0, 100, points)
    values = random.normal(0, 0.02, points) + 0.05 * minutes
    sigma = 0.008
    for centre in np.linspace(0, 100, peaks + 2)[1:-1]:
        near = slice(*minutes.searchsorted([centre - 8 * sigma, centre + 8 * sigma]))
        shape = np.exp(-0.5 * ((minutes[near] - centre) / sigma) ** 2)
        values[near] += random.uniform(10, 100) * shape
    return minutes, values


def verdict(line: str, met: bool) -> bool:
    print(line if met else f"{line}  MISSED", flush=True)
    return met


def beside_peers(traces: list[Trace], limit: float) -> bool:
    signal.signal(signal.SIGPROF, out_of_time)
    met = []
    for name, (peer, target) in PEERS.items():
        pairs = []
        with warnings.catch_warnings(action="ignore"), redirect_stdout(io.StringIO()):
            # The first call imports; a peer that cannot do this trace is not installed properly.
            minutes = np.linspace(0, 20, 2000)
            peer(minutes, 100 * np.exp(-50 * (minutes - 10) ** 2) + 0.01 * np.sin(99 * minutes))
            for trace in traces:
                try:
                    theirs = cpu_seconds(peer, trace, limit)
                except Exception:
                    continue
                pairs.append((cpu_seconds(chromd, trace), theirs))
        ours, theirs = (median(times) for times in zip(*pairs, strict=True))
        ratio = median(b / a for a, b in pairs)
        stopped = sum(b >= limit for _, b in pairs)
        line = (
            f"{name}: {1000 * theirs:.1f} ms against {1000 * ours:.1f} ms; median ratio "
            f"{ratio:.2f} (target {target}); {len(pairs)} cases, {stopped} stopped at {limit} s, "
            f"{len(traces) - len(pairs)} more raised an error"
        )
        met.append(verdict(line, ratio >= target))
    return all(met)


def scaling() -> bool:
    sizes = [(100_000, 50), (1_000_000, 50), (100_000, 500)]
    traces = [synthetic(*size) for size in sizes]
    found = [chromd(*trace) for trace in traces]
    seconds = [cpu_seconds(chromd, trace) for trace in traces]
    met = []
    for (points, peaks), count, took in zip(sizes, found, seconds, strict=True):
        line = (
            f"{points} points, {count} of {peaks} peaks: {1000 * took:.0f} ms, "
            f"{took / seconds[0]:.1f} times the first (at most 12)"
        )
        met.append(verdict(line, took <= 12 * seconds[0] and count == peaks))
    return all(met)


def peak_megabytes() -> float:
    chromd(*synthetic(1_000_000, 500))
    # Unlike ru_maxrss, this does not start from the size of the parent.
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def memory() -> bool:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        size = fresh.submit(peak_megabytes).result()
    return verdict(f"A process with a million points: {size:.0f} MB (under 250)", size < 250)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--limit", type=float, default=2.0, help="CPU seconds per peer and case")
    parser.add_argument("--only", choices=["peers", "scaling", "memory"])
    options = parser.parse_args()
    files = sorted(options.corpus.glob("cases/*/signal.csv"))
    if not files:
        parser.error(f"{options.corpus} has no cases/*/signal.csv")
    traces = [tuple(np.loadtxt(file, delimiter=",", skiprows=1, unpack=True)) for file in files]
    parts = {
        "scaling": scaling,
        "memory": memory,
        "peers": lambda: beside_peers(traces, options.limit),
    }
    met = [part() for name, part in parts.items() if options.only in (None, name)]
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
