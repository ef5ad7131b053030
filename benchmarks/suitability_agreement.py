"""How tailing, plates and resolution agree with the vendors' own, for resolved peaks.

Run as ``python benchmarks/suitability_agreement.py [--list] [CASES]``.
"""

from __future__ import annotations

import argparse
import csv
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from chromd.engine.integration.outline import Point, level, levels
from chromd.engine.integration.table import PLATES_HALF_HEIGHT, RESOLUTION_HALF_HEIGHT
from chromd.engine.integration.trace import Trace
from chromd.engine.method import Method, load_method
from chromd.engine.processing import Blanks, measure
from chromd.engine.result import ReportedPeak
from chromd.engine.signals import Signal
from chromd.engine.suitability.figures import resolution
from chromd.engine.suitability.separation import resolutions
from chromd.engine.suitability.settings import SuitabilitySettings
from chromd.engine.suitability.shapes import halves_at

CASES = Path(__file__).resolve().parents[2] / "shared" / "corpus" / "cases"
# Baseline separation, by the vendor's own figure.
RESOLVED = 1.5
# Each vendor's columns, by the start of its cases' names. LabSolutions does not state its formulas.
COLUMNS = {
    "cs-": (
        "ChemStation",
        {
            "tailing": "tailing",
            "plates": "plates_ep",
            "resolution": "resolution_ep",
            "TheoreticalPlates_USP": "plates_usp",
            "Resolution_USP": "resolution_usp",
            "Asymmetry_10Perc": "asymmetry_10",
        },
    ),
    "shim-lc-classvp": ("Class-VP", {"tailing": "tailing", "plates": "plates_usp"}),
    "shim-": (
        "LabSolutions",
        {"tailing": "tailing", "plates": "plates_usp", "resolution": "resolution_usp"},
    ),
}

Row = dict[str, str]


class Pair(NamedTuple):
    """One figure of one peak."""

    vendor: str
    figure: str
    case: str
    rt_min: float
    theirs: float
    ours: float | None

    @property
    def error(self) -> float:
        """Relative; a figure that chromd lacks is infinitely wrong."""
        return np.inf if self.ours is None else abs(self.ours / self.theirs - 1)


def vendor_rows(case: Path) -> list[Row]:
    """The vendor's peak table, joined with its further columns."""
    tables = []
    for name in "vendor_extra.csv", "vendor_peaks.csv":
        if (case / name).exists():
            with (case / name).open() as file:
                tables.append(list(csv.DictReader(file)))
    return [
        {k: v for part in parts for k, v in part.items()} for parts in zip(*tables, strict=True)
    ]


def resolved(rows: list[Row]) -> list[bool]:
    """Which peaks the vendor has apart from both neighbours, with a tailing and no skim."""
    apart = [float(row["resolution"] or np.inf) >= RESOLVED for row in rows] + [True]
    return [
        apart[i] and apart[i + 1] and bool(row["tailing"]) and not set(row["code"]) & set("RETXS")
        for i, row in enumerate(rows)
    ]


def read_case(case: Path) -> Signal:
    """The case's trace."""
    time, values = np.loadtxt(case / "signal.csv", delimiter=",", skiprows=1).T
    return Signal("signal", "", time, values)


def our_peaks(case: Path) -> list[ReportedPeak]:
    """By the events stored with the case, or else with no method."""
    method = load_method(case / "method.toml") if (case / "method.toml").exists() else Method()
    method = method.model_copy(update={"suitability": SuitabilitySettings()})
    return measure([read_case(case)], method, Blanks()).signals[0].peaks


def compare(case: Path) -> Iterator[Pair]:
    """The figures of a case's resolved peaks. Resolution needs the peak before resolved too."""
    known = [entry for start, entry in COLUMNS.items() if case.name.startswith(start)]
    rows = vendor_rows(case) if known else []
    clear = resolved(rows)
    if not any(clear):
        return
    vendor, columns = known[0]
    peaks = our_peaks(case)
    matches = [_match(peaks, row) for row in rows]
    for i in np.flatnonzero(clear).tolist():
        row, peak = rows[i], matches[i]
        for column, figure in columns.items():
            if not row.get(column) or (figure.startswith("resolution") and not clear[i - 1]):
                continue
            ours = _figure(figure, peak, matches[i - 1])
            yield Pair(vendor, figure, case.name, float(row["rt_min"]), float(row[column]), ours)


def explain(case: Path) -> Iterator[Pair]:
    """ChemStation's figures from its own apex and baseline.

    Once above the baseline as drawn, and once above a level line through the foot of the apex,
    with a flank that does not come down ended at the peak's limit.
    """
    rows = vendor_rows(case) if case.name.startswith("cs-") else []
    rows = [row for row, clear in zip(rows, resolved(rows), strict=True) if clear]
    if not rows:
        return
    trace = Trace.of(read_case(case))
    for row in rows:
        rt, height = float(row["rt_min"]), float(row["height"])
        drawn = tuple(
            Point(float(row[f"baseline_t{i}_min"]), float(row[f"baseline_y{i}"]) - trace.offset)
            for i in (0, 1)
        )
        time, values = trace.between(drawn[0].time, drawn[1].time)
        held = values - level(drawn, rt)
        held[[0, -1]] = 0
        for name, above in ("As drawn", values - levels(drawn, time)), ("Level, to limits", held):
            half, foot = (halves_at(time, above, Point(rt, height), at) for at in (0.5, 0.05))
            tailing = sum(foot) / (2 * foot[0]) if foot else None
            count = PLATES_HALF_HEIGHT * (rt / sum(half)) ** 2 if half else None
            yield Pair(name, "tailing", case.name, rt, float(row["tailing"]), tailing)
            yield Pair(name, "plates_ep", case.name, rt, float(row["plates"]), count)


def _match(peaks: list[ReportedPeak], row: Row) -> ReportedPeak | None:
    """Our nearest apex, if it lies within half the vendor's width."""
    time, reach = float(row["rt_min"]), float(row["area"]) / float(row["height"]) / 120
    near = [peak for peak in peaks if abs(peak.rt_min - time) <= reach]
    return min(near, key=lambda peak: abs(peak.rt_min - time), default=None)


def _figure(name: str, peak: ReportedPeak | None, before: ReportedPeak | None) -> float | None:
    """Resolution is taken from the vendor's peak before, though we may list one in between."""
    if peak is None or peak.suitability is None:
        return None
    if not name.startswith("resolution"):
        value: float | None = (vars(peak) | vars(peak.suitability))[name]
        return value
    if before is None:
        return None
    if name == "resolution_ep":
        apart = peak.rt_min - before.rt_min
        return resolution(RESOLUTION_HALF_HEIGHT, apart, before.width_50_min, peak.width_50_min)
    other = resolutions(before, peak)[name]
    return other if isinstance(other, float) else None


def errors(
    pairs_of: Callable[[Path], Iterator[Pair]], cases: Path = CASES
) -> dict[tuple[str, str], list[Pair]]:
    """The pairs of all cases, by vendor and figure."""
    grouped = defaultdict(list)
    for path in sorted(cases.glob("*/case.json")):
        for pair in pairs_of(path.parent):
            grouped[pair.vendor, pair.figure].append(pair)
    return dict(sorted(grouped.items()))


def main() -> None:
    """Print the tables of docs/suitability.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="?", type=Path, default=CASES)
    parser.add_argument("--list", action="store_true", help="list what is over 5 %% off")
    arguments = parser.parse_args()
    for title, pairs_of in ("Vendor", compare), ("ChemStation's baseline", explain):
        print(f"\n| {title} | Figure | Peaks | Null | Median error | Within 2 % | Within 5 % |")
        print("|---" * 7 + "|")
        for (vendor, figure), pairs in errors(pairs_of, arguments.cases).items():
            off = np.array([pair.error for pair in pairs])
            print(
                f"| {vendor} | `{figure}` | {off.size} | {np.isinf(off).sum()} "
                f"| {100 * np.median(off[np.isfinite(off)]):.1f} % "
                f"| {100 * np.mean(off <= 0.02):.0f} % | {100 * np.mean(off <= 0.05):.0f} % |"
            )
            for pair in pairs:
                if arguments.list and pair.error > 0.05:
                    print("   ", *pair[2:])


if __name__ == "__main__":
    main()
