"""Figures across runs, with their limits, for control charts."""

from __future__ import annotations

import statistics
from collections.abc import Iterator
from pathlib import Path

from chromd.daemon.store import results
from chromd.daemon.store.database import reading
from chromd.daemon.store.search import Search, matching
from chromd.engine.limits.records import Check
from chromd.engine.record import Record
from chromd.engine.result import ReportedPeak, Result

# Without compounds, this stands for each signal's largest peak.
LARGEST = "largest peak"

Figure = tuple[str, str, str, float | None]


class TrendPoint(Record):
    """One run's value, and the method's limits on it in that run."""

    run_id: str
    started: str | None
    sample: str | None
    value: float | None
    status: str | None = None
    lower: float | None = None
    upper: float | None = None
    warning_lower: float | None = None
    warning_upper: float | None = None


class Trend(Record):
    """One figure of one compound or signal, oldest first."""

    subject: str
    figure: str
    unit: str
    mean: float | None
    sd: float | None
    points: list[TrendPoint]


def trends_of(data_dir: Path, search: Search) -> list[Trend]:
    """For a worker."""
    series: dict[tuple[str, str, str], list[TrendPoint]] = {}
    with reading(data_dir) as db:
        for result in filter(None, (results.newest_result(db, r.id) for r in matching(db, search))):
            for subject, figure, unit, value in _figures(result):
                point = _point(result, value, _check(result, subject, figure))
                series.setdefault((subject, figure, unit), []).append(point)
    trends = []
    for (subject, figure, unit), points in series.items():
        if values := [point.value for point in points if point.value is not None]:
            sd = statistics.stdev(values) if len(values) > 1 else None
            mean = statistics.fmean(values)
            trends.append(
                Trend(subject=subject, figure=figure, unit=unit, mean=mean, sd=sd, points=points)
            )
    return trends


def _figures(result: Result) -> Iterator[Figure]:
    signals = {signal.name: signal for signal in result.signals}
    for compound in result.compounds:
        yield compound.name, "amount", compound.unit, compound.amount
        if signal := signals.get(compound.signal or ""):
            peak = signal.peaks[compound.peaks[0]] if len(compound.peaks) == 1 else None
            yield from _of_peak(compound.name, peak, signal.unit)
    for signal in result.signals:
        if not result.compounds:
            largest = max(signal.peaks, key=lambda peak: peak.area, default=None)
            yield from _of_peak(f"{signal.name}, {LARGEST}", largest, signal.unit)
        for figure, unit in (("six_sigma", signal.unit), ("drift_per_h", f"{signal.unit}/h")):
            yield signal.name, figure, unit, getattr(signal.noise, figure, None)


def _of_peak(subject: str, peak: ReportedPeak | None, unit: str) -> Iterator[Figure]:
    units = {"rt_min": "min", "area": f"{unit}·s" if unit else "", "plates_ep": "", "tailing": ""}
    for figure, its_unit in units.items():
        yield subject, figure, its_unit, getattr(peak, figure, None)


def _check(result: Result, subject: str, figure: str) -> Check | None:
    """A limit on a signal's noise is one of the run's, and names the figure with its prefix."""
    for check in result.verdict.checks if result.verdict else ():
        of_noise = check.subject is None and check.figure.lower() == f"noise.{figure}"
        if of_noise or (check.subject, check.figure.lower()) == (subject, figure):
            return check
    return None


def _point(result: Result, value: float | None, check: Check | None) -> TrendPoint:
    judged = {"status", "lower", "upper", "warning_lower", "warning_upper"}
    return TrendPoint(
        run_id=str(result.run.id),
        started=result.run.started,
        sample=result.run.sample.name if result.run.sample else None,
        value=value,
        **(check.model_dump(include=judged) if check else {}),
    )
