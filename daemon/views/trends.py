"""Figures across runs, with their limits, for control charts."""

from __future__ import annotations

import statistics
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple, get_args

from chromd.daemon.store import results
from chromd.daemon.store.address import Store
from chromd.daemon.store.database import reading
from chromd.daemon.store.methods import MethodText
from chromd.daemon.store.search import Search, matching
from chromd.engine.errors import InputError
from chromd.engine.formulas.names import Names
from chromd.engine.formulas.subjects import Run, Subject
from chromd.engine.formulas.syntax import Name, parse
from chromd.engine.limits.records import Check, Status
from chromd.engine.record import Record
from chromd.engine.result import ReportedPeak, Result
from chromd.engine.sample import Sample, SampleType

# Without compounds, this stands for each signal's largest peak.
LARGEST = "largest peak"
# The subject of a limit that belongs to no compound or signal.
WHOLE_RUN = "run"

Key = tuple[str, str]
"""A subject and one of its figures."""


class TrendPoint(Record):
    """One run's value. Of the method's limits on it in that run, the narrowest and the worst."""

    run_id: str
    started: str | None
    sample: str | None
    sample_type: SampleType
    value: float | None
    provisional: bool
    status: Status | None
    lower: float | None
    upper: float | None
    warning_lower: float | None
    warning_upper: float | None


class Trend(Record):
    """One figure of one compound or signal, oldest first."""

    subject: str
    figure: str
    unit: str
    mean: float
    sd: float | None
    points: list[TrendPoint]


class _Figure(NamedTuple):
    value: float | None
    unit: str = ""


def trends_of(store: Store, search: Search) -> list[Trend]:
    """For a worker. A figure whose unit changes has a trend for each unit."""
    series: dict[tuple[Key, str], list[TrendPoint]] = {}
    names_of = cache(_names_of)
    with reading(store) as db:
        for run in matching(db, search):
            if revision := results.newest_revision(db, run.id):
                result, recipe = results.revision_of(db, run.id, revision)
                for key, unit, point in points_of(result, names_of(recipe.method)):
                    series.setdefault((key, unit), []).append(point)
    trends = []
    for ((subject, figure), unit), points in series.items():
        if values := [point.value for point in points if point.value is not None]:
            sd = statistics.stdev(values) if len(values) > 1 else None
            mean = statistics.mean(values)
            trends.append(
                Trend(subject=subject, figure=figure, unit=unit, mean=mean, sd=sd, points=points)
            )
    return trends


def points_of(result: Result, names: Names | None) -> Iterator[tuple[Key, str, TrendPoint]]:
    """The usual figures, and whatever else a limit judges, each with its unit."""
    figures = dict(_figures(result, _area_suffix(names)))
    checks: dict[Key, list[Check]] = {}
    for key, check in _keyed_checks(result, names) if names else ():
        if not isinstance(check.value, bool):
            figures.setdefault(key, _Figure(check.value))
            checks.setdefault(key, []).append(check)
    sample = result.run.sample or Sample()
    for key, (value, unit) in figures.items():
        point = TrendPoint(
            run_id=str(result.run.id),
            started=result.run.started,
            sample=sample.name or None,
            sample_type=sample.type,
            value=value,
            provisional=result.provisional and key[1] == "amount",
            **_strictest(checks.get(key, [])),
        )
        yield key, unit, point


def _names_of(method: MethodText) -> Names | None:
    try:
        return Names(method.parse())
    except InputError:
        return None


def _area_suffix(names: Names | None) -> str:
    """The method is asked, since a run without peaks cannot tell what its areas would be."""
    settings = names.method.electrophoresis if names else None
    return "" if settings and settings.use_corrected_areas else "·s"


def _figures(result: Result, area_suffix: str) -> Iterator[tuple[Key, _Figure]]:
    signals = {signal.name: signal for signal in result.signals}
    area_units = {s.name: s.unit and s.unit + area_suffix for s in result.signals}
    for row in result.compounds:
        yield (row.name, "amount"), _Figure(row.amount, row.unit)
        signal = signals.get(row.signal or "") or next(iter(signals.values()), None)
        if signal and row.kind == "compound":
            peak = signal.peaks[row.peaks[0]] if row.found and row.peaks else None
            yield from _of_peak(row.name, peak, area_units[signal.name])
    for signal in result.signals:
        if not result.compounds:
            largest = max(signal.peaks, key=lambda peak: peak.area, default=None)
            yield from _of_peak(f"{signal.name}, {LARGEST}", largest, area_units[signal.name])
        for figure, unit in (("six_sigma", signal.unit), ("drift_per_h", f"{signal.unit}/h")):
            value = getattr(signal.noise, figure, None)
            yield (signal.name, f"noise.{figure}"), _Figure(value, unit)


def _of_peak(
    subject: str, peak: ReportedPeak | None, area_unit: str
) -> Iterator[tuple[Key, _Figure]]:
    units = {"rt_min": "min", "area": area_unit, "plates_ep": "", "tailing": ""}
    for figure, unit in units.items():
        yield (subject, figure), _Figure(getattr(peak, figure, None), unit)


def _keyed_checks(result: Result, names: Names) -> Iterator[tuple[Key, Check]]:
    """What each check is about. Only its limit tells, since a figure can be written many ways."""
    if not (result.verdict and result.signals):
        return
    run = Run(result, names, stored=True)
    peaks = _followed_peaks(run)
    for check in result.verdict.checks:
        if check.limit is None:
            continue
        limit = names.method.limits[check.limit - 1]
        owner = peaks.get(check.subject) if limit.scope == "peak" else check.subject
        if owner is None and limit.scope != "run":
            continue
        node = parse(limit.formula)
        meant = names.resolve(node, limit.scope) if isinstance(node, Name) else None
        if meant and meant.source == "noise":
            signal = meant.signal or limit.signal or _signal_of(run, owner)
            yield (signal, f"noise.{meant.figure}"), check
        elif meant and meant.source in ("own", "named"):
            yield (meant.compound or owner or WHOLE_RUN, meant.figure), check
        else:
            yield (owner or limit.signal or WHOLE_RUN, check.figure), check


def _followed_peaks(run: Run) -> dict[str | None, str]:
    """The subjects of trends, by the labels that checks give their peaks."""
    compounds = map(run.compound, run.rows)
    followed = {replace(c, scope="peak").label: str(c.label) for c in compounds if c.peak}
    for place, signal in enumerate([] if run.rows else run.result.signals):
        if areas := [peak.area for peak in signal.peaks]:
            largest = Subject(run, place, "peak", None, areas.index(max(areas)))
            followed[largest.label] = f"{signal.name}, {LARGEST}"
    return followed


def _signal_of(run: Run, owner: str | None) -> str:
    """Whose noise a limit means when it names no signal."""
    for signal in run.result.signals:
        if owner == f"{signal.name}, {LARGEST}":
            return signal.name
    return run.result.signals[run.compound(owner).signal if owner else 0].name


def _strictest(checks: list[Check]) -> dict[str, Any]:
    picks = {"lower": max, "upper": min, "warning_lower": max, "warning_upper": min}
    bounds = {
        key: pick((b for check in checks if (b := getattr(check, key)) is not None), default=None)
        for key, pick in picks.items()
    }
    status = max((check.status for check in checks), key=get_args(Status).index, default=None)
    return {"status": status, **bounds}
