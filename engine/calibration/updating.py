"""Which calibration each run of a sequence is quantified with.

A block is a row of standards with no sample or QC between them. Each standard is reported with
the calibration of its whole block, so it is provisional until the block ends.

A result that is no longer provisional carries its calibration, and that is taken as it stands.
So nothing settled is fitted twice, and a verdict that changes afterwards rewrites no history.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from chromd.engine.calibration.fitting import fit
from chromd.engine.calibration.recalibration import (
    bracket,
    digest_of,
    flag_unmeasured,
    recalibrate,
    revised,
    without_bracket_flags,
)
from chromd.engine.calibration.records import Calibration, Curve, Point
from chromd.engine.calibration.settings import Calibrated, added_amount, with_curves
from chromd.engine.calibration.standards import (
    Observation,
    is_rejected,
    is_standard,
    is_whole,
    observe,
)
from chromd.engine.compounds import Compound, CompoundGroup
from chromd.engine.method import Method
from chromd.engine.result import Result

_BASIS_KEYS = {"name", "signal", "rt_min", "is_istd", "compounds", "ranges_min"}


@dataclass(frozen=True)
class Assignments:
    """For each result, its calibration and whether another may yet replace that.

    Attributes:
        latest: What the standards leave for later sequences.
    """

    used: list[Calibration]
    provisional: list[bool]
    latest: Calibration


def initial_calibration(method: Method) -> Calibration:
    """The calibration that is written in the method."""
    keys = _BASIS_KEYS | set(Calibrated.model_fields)
    entries = (*method.compounds, *method.groups)
    basis = [
        method.calibration.model_dump(exclude_defaults=True, exclude={"range_margin_percent"}),
        method.quantitation.unit,
        [entry.model_dump(include=keys, exclude_defaults=True) for entry in entries],
    ]
    calibration = Calibration(
        digest="",
        basis=digest_of(basis),
        retention_times={c.name: c.rt_min for c in method.compounds if c.rt_min is not None},
        curves=tuple(fit(_written(entry, method)) for entry in with_curves(method)),
    )
    return revised(calibration)


def assign_calibrations(
    method: Method, start: Calibration, results: Sequence[Result], *, finished: bool
) -> Assignments:
    """Let the standards among ``results`` update ``start``, which has the method's ``basis``.

    Args:
        results: Identified, and all but the last also concluded.
        finished: No more runs will come.
    """
    settings = method.calibration
    updates_points = bool(start.curves) and settings.response_update != "none"
    if not updates_points and (settings.rt_update == "none" or not start.retention_times):
        return Assignments([start] * len(results), [False] * len(results), start)
    if settings.mode == "overall_bracketing" and start.curves:
        return _overall(method, start, results, finished=finished)
    walk = _Walk(method, start, results)
    for standards, places, is_last in _stretches(results):
        if standards:
            walk.take_block(places, has_ended=finished or not is_last)
        else:
            walk.take_samples(places)
    if finished:
        walk.close_bracket(None)
    return Assignments(walk.used, walk.provisional, walk.current)


class _Walk:
    """Single update and bracketing, from the first run to the last."""

    def __init__(self, method: Method, start: Calibration, results: Sequence[Result]) -> None:
        self._method, self._results = method, results
        self._brackets = bool(start.curves) and method.calibration.mode == "bracketing"
        self._opening: Calibration | None = None
        self._waiting: list[int] = []
        self.current = start
        self.used = [start] * len(results)
        self.provisional = [False] * len(results)

    def take_samples(self, places: Sequence[int]) -> None:
        for place in places:
            result = self._results[place]
            settled = _settled(result)
            self.used[place] = settled or self.current
            if self._brackets and settled is None and not _is_blank(result):
                self.provisional[place] = True
                self._waiting.append(place)

    def take_block(self, places: Sequence[int], *, has_ended: bool) -> None:
        before, results = self.current, self._results
        standards = [results[place] for place in places if is_standard(results[place])]
        self.current = after = _after_block(before, standards, self._method)
        for place in places:
            settled, standard = _settled(results[place]), is_standard(results[place])
            self.used[place] = settled or after
            self.provisional[place] = standard and not (settled or has_ended)
        if has_ended and _has_calibrated(before, after, standards):
            self.close_bracket(after)
            self._opening = after

    def close_bracket(self, closing: Calibration | None) -> None:
        if not self._waiting:
            return
        opening = self._opening or (None if closing else self.current)
        calibration = bracket(opening, closing, self._method.calibration)
        for place in self._waiting:
            self.used[place], self.provisional[place] = calibration, False
        self._waiting = []


def _after_block(before: Calibration, standards: Sequence[Result], method: Method) -> Calibration:
    """A standard may fail only against the finished curve. Later runs then do without it."""
    known = _settled(standards[0]) if standards else None
    if known and not any(map(is_rejected, standards)):
        return known
    after = recalibrate(before, _observed(standards, method), method.calibration)
    return known if known and known.digest == after.digest else after


def _overall(
    method: Method, start: Calibration, results: Sequence[Result], *, finished: bool
) -> Assignments:
    """All standards form one block."""
    standards = [result for result in results if is_standard(result)]
    latest = _resumed(method, start, results) or _after_block(start, standards, method)
    used = latest = without_bracket_flags(latest)
    if finished:
        used = flag_unmeasured(latest, all_of_them=not _has_calibrated(start, latest, standards))
    return Assignments(
        [_settled(result) or used for result in results],
        [not (finished or _settled(result)) for result in results],
        latest,
    )


def _resumed(method: Method, start: Calibration, results: Sequence[Result]) -> Calibration | None:
    """In an overall bracket, the newest provisional sample has taken in the standards before it."""
    for place in reversed(range(len(results))):
        result, known = results[place], results[place].calibration
        is_sample = result.provisional and not is_standard(result)
        if is_sample and known and known.digest != start.digest:
            seen = _observed(filter(is_standard, results[place:]), method)
            return recalibrate(known, seen, method.calibration, resume=True)
    return None


def _stretches(results: Sequence[Result]) -> Iterator[tuple[bool, list[int], bool]]:
    """Blocks and what lies between: whether it is a block, its places, and whether it is last."""
    kinds, in_block = [], False
    for result in results:
        in_block = in_block if _is_blank(result) else is_standard(result)
        kinds.append(in_block)
    for standards, group in groupby(range(len(results)), kinds.__getitem__):
        places = list(group)
        yield standards, places, places[-1] == len(results) - 1


def _has_calibrated(before: Calibration, after: Calibration, standards: Sequence[Result]) -> bool:
    """Standards count even if they repeat the calibration, as they do when reprocessed."""
    return after.digest != before.digest or any(
        is_whole(standard)
        and not is_rejected(standard)
        and (standard.run.id is None or standard.run.id in after.standards)
        and any(row.found for row in standard.compounds)
        for standard in standards
    )


def _observed(standards: Iterable[Result], method: Method) -> list[Observation]:
    return [observe(result, method) for result in standards if not is_rejected(result)]


def _settled(result: Result) -> Calibration | None:
    return None if result.provisional else result.calibration


def _is_blank(result: Result) -> bool:
    return result.run.sample is not None and result.run.sample.type == "blank"


def _written(entry: Compound | CompoundGroup, method: Method) -> Curve:
    istd = next((c for c in method.compounds if c.name == entry.istd), None) if entry.istd else None
    points = []
    for number, level in enumerate(entry.levels, 1):
        if level.amount is None or level.response is None:
            continue
        amount, response = level.amount, level.response
        if istd is not None:  # The method is refused if either is missing.
            amount /= added_amount(istd, number) or 1.0
            response /= istd.level(number).response or 1.0
        point = Point(level=number, amount=amount, response=response, weight=level.weight)
        points.append(point.model_copy(update={"carried_over": True}))
    return Curve(
        name=entry.name,
        unit=method.quantitation.unit if entry.unit is None else entry.unit,
        response=entry.response,
        istd=entry.istd,
        curve=entry.curve,
        origin=entry.origin_in_force,
        weight=entry.weight,
        points=tuple(points),
        band=method.calibration.band,
        confidence_percent=method.calibration.confidence_percent,
    )
