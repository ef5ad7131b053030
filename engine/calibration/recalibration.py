"""Making one calibration from another."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from chromd.engine.calibration.fitting import fit
from chromd.engine.calibration.records import Calibration, Curve, Point
from chromd.engine.calibration.settings import CalibrationSettings
from chromd.engine.calibration.standards import Observation

# Every result embeds its points, so a method that averages for months cannot keep them all.
MOST_POINTS_PER_LEVEL = 100
MOST_STANDARDS_NAMED = 1000
_SETTINGS = ("name", "unit", "response", "istd", "curve", "origin", "weight")
_BAND = ("band", "confidence_percent")


def digest_of(data: Any) -> str:
    """The SHA-256 of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def revised(calibration: Calibration, **changes: Any) -> Calibration:
    """A calibration with changes and their digest. Without any, it keeps its revision."""
    new = calibration.model_copy(update=changes)
    digest = digest_of(new.model_dump(mode="json", exclude={"revision", "digest"}))
    if digest == calibration.digest:
        return calibration
    return new.model_copy(update={"digest": digest, "revision": None})


def recalibrate(
    old: Calibration,
    block: Sequence[Observation],
    settings: CalibrationSettings,
    *,
    resume: bool = False,
) -> Calibration:
    """Take in a block of standards.

    Args:
        resume: They continue the block that made ``old``, so they do not replace its points.
    """
    block = [seen for seen in block if seen.points or (seen.times and settings.rt_update != "none")]
    if not block:
        return old
    curves = []
    for curve in old.curves:
        points = [
            p if resume else p.model_copy(update={"carried_over": True}) for p in curve.points
        ]
        for seen in block:
            if curve.name in seen.points:
                points = _take(points, seen.points[curve.name], settings)
        curves.append(_refitted(curve, points))
    times, counts = dict(old.retention_times), dict(old.retention_counts)
    for seen in block if settings.rt_update != "none" else ():
        _update_times(times, counts, seen.times, settings)
    runs = [*(old.standards if resume else ()), *(seen.run for seen in block if seen.run)]
    return revised(
        old,
        curves=tuple(curves),
        retention_times=times,
        retention_counts=counts,
        standards=tuple(runs[-MOST_STANDARDS_NAMED:]),
    )


def bracket(
    opening: Calibration | None, closing: Calibration | None, settings: CalibrationSettings
) -> Calibration:
    """Pool the injections of two blocks, and flag each curve that either has no point on."""
    ends = [end for end in (opening, closing) if end is not None]
    curves = []
    for both in zip(*(end.curves for end in ends), strict=True):
        points = list(both[0].points)
        for point in both[1].points if len(both) == 2 else ():
            if not point.carried_over:
                points = _take(points, point, settings)
        closed = sum(any(not p.carried_over for p in curve.points) for curve in both) == 2
        curves.append(_refitted(both[0], points, open_bracket=not closed))
    runs = [run for end in ends for run in end.standards]
    return revised(ends[0], curves=tuple(curves), standards=tuple(runs[-MOST_STANDARDS_NAMED:]))


def flag_unmeasured(calibration: Calibration, *, all_of_them: bool) -> Calibration:
    """Flag the curves that an overall bracket's standards gave no point."""
    curves = tuple(
        _refitted(curve, curve.points, open_bracket=True)
        if all_of_them or all(point.carried_over for point in curve.points)
        else curve
        for curve in calibration.curves
    )
    return revised(calibration, curves=curves)


def without_bracket_flags(calibration: Calibration) -> Calibration:
    """An open bracket is a matter of one sequence, and is not handed to the next."""
    if not any("open_bracket" in curve.flags for curve in calibration.curves):
        return calibration
    return revised(calibration, curves=tuple(_refitted(c, c.points) for c in calibration.curves))


def _refitted(curve: Curve, points: Iterable[Point], *, open_bracket: bool = False) -> Curve:
    unfitted = {"fitted": None, "residual_percent": None}
    if curve.weight != "user":
        unfitted["weight"] = None
    ordered = sorted(points, key=lambda point: point.level)
    bare = Curve(
        **{key: getattr(curve, key) for key in (*_SETTINGS, *_BAND)},
        points=tuple(point.model_copy(update=unfitted) for point in ordered),
        flags=("open_bracket",) if open_bracket else (),
    )
    return fit(bare)


def _take(points: Sequence[Point], new: Point, settings: CalibrationSettings) -> list[Point]:
    """The points once ``new`` has updated its level."""
    others = [point for point in points if point.level != new.level]
    level = [point for point in points if point.level == new.level]
    if settings.response_update == "replace":
        level = [p for p in level if settings.average_replicates and not p.carried_over]
    if settings.amounts == "variable" or not level:
        return others + [*level, new][-MOST_POINTS_PER_LEVEL:]
    (old,) = level
    count = old.count + new.count
    floats = settings.response_update == "floating_average"
    share = settings.response_weight_percent / 100 if floats else new.count / count
    update = {
        "amount": old.amount + share * (new.amount - old.amount),
        "response": old.response + share * (new.response - old.response),
        "count": count,
    }
    return [*others, new.model_copy(update=update)]


def _update_times(
    times: dict[str, float],
    counts: dict[str, int],
    found: Mapping[str, float],
    settings: CalibrationSettings,
) -> None:
    measured = {name: time for name, time in found.items() if name in times}
    if settings.rt_update_missing:
        measured = _interpolated(times, measured) | measured
    for name, time in measured.items():
        if settings.rt_update == "replace":
            times[name] = time
            continue
        counts[name] = counts.get(name, 1) + 1
        floats = settings.rt_update == "floating_average"
        share = settings.rt_weight_percent / 100 if floats else 1 / counts[name]
        times[name] += share * (time - times[name])


def _interpolated(times: Mapping[str, float], measured: Mapping[str, float]) -> dict[str, float]:
    """Where each compound would have come, by the found ones beside it and the injection."""
    pairs = sorted((times[name], time) for name, time in measured.items() if times[name] > 0)
    if not pairs:
        return {}
    expected, seen = zip((0.0, 0.0), *pairs, strict=True)
    return {
        name: time * seen[-1] / expected[-1]
        if time > expected[-1]
        else float(np.interp(time, expected, seen))
        for name, time in times.items()
        if time > 0
    }
