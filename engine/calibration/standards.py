"""What one injection of a standard says about each curve."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from chromd.engine.calibration.records import Point
from chromd.engine.calibration.settings import Level, Response, added_amount, with_curves
from chromd.engine.compounds import Compound, CompoundGroup
from chromd.engine.identification.records import Identified
from chromd.engine.method import Method
from chromd.engine.result import Result
from chromd.engine.sample import Sample


@dataclass(frozen=True)
class Observation:
    """A standard's new points and retention times by name, and why any are missing."""

    run: str | None = None
    points: dict[str, Point] = field(default_factory=dict)
    times: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


class _NoPointError(Exception):
    """Says why."""


def is_standard(result: Result) -> bool:
    """Whether its vial is meant to calibrate."""
    return result.run.sample is not None and result.run.sample.type == "standard"


def is_whole(result: Result) -> bool:
    """Whether the run was not cut short."""
    return result.run.state not in ("aborted", "interrupted")


def is_rejected(result: Result) -> bool:
    """Whether it failed a limit badly enough to be repeated or to stop the sequence."""
    verdict = result.verdict
    return verdict is not None and verdict.status == "fail" and verdict.action in ("repeat", "stop")


def response_of(row: Identified | None, response: Response) -> float | None:
    """A compound's area or height, if it was found."""
    if row is None or not row.found:
        return None
    return row.area if response == "area" else row.height


def istd_amount_in(sample: Sample, istd: Compound, method: Method) -> float | None:
    """How much internal standard a vial holds. A sample's one ``istd_amount`` is of the first."""
    if (own := _field(sample, istd.name)) is not None:
        return _number(own)
    first = next(compound for compound in method.compounds if compound.is_istd)
    if sample.istd_amount is not None and istd.name == first.name:
        return sample.istd_amount
    return added_amount(istd, sample.level if sample.type in ("standard", "qc") else None)


def nominal_amount(entry: Compound | CompoundGroup, sample: Sample, method: Method) -> float | None:
    """What a standard or QC holds of a compound, by its level."""
    number = sample.level or (1 if sample.type == "standard" and len(entry.levels) == 1 else None)
    if sample.type not in ("standard", "qc") or number is None:
        return None
    level = entry.level(number)
    if method.calibration.amounts == "fixed" or level.amount is None:
        return level.amount
    try:
        return _weighed(entry.name, level, sample)
    except _NoPointError:
        return None


def observe(result: Result, method: Method) -> Observation:
    """Read an identified standard."""
    sample = result.run.sample or Sample()
    if not is_whole(result):
        return Observation(warnings=[f"the run was {result.run.state}, so it does not calibrate"])
    rows = {row.name: row for row in result.compounds}
    times = {name: row.rt_min for name, row in rows.items() if row.rt_min is not None and row.found}
    seen = Observation(result.run.id, times=times)
    entries = with_curves(method)
    if not entries or method.calibration.response_update == "none":
        return seen
    most = max(len(entry.levels) for entry in entries)
    number = sample.level or (1 if most == 1 else None)
    if number is None or number > most:
        given = f"is of level {number}" if number else "has no level"
        warning = f"this standard {given}, so it does not calibrate; give a level from 1 to {most}"
        return Observation(warnings=[warning])
    sample = sample.model_copy(update={"level": number})
    for entry in entries:
        if entry.level(number).amount is None:
            continue
        try:
            seen.points[entry.name] = _point(entry, sample, rows, method)
        except _NoPointError as cause:
            seen.warnings.append(f"{entry.name}: {cause}, so level {number} is left as it was")
    return seen


def _point(
    entry: Compound | CompoundGroup, sample: Sample, rows: Mapping[str, Identified], method: Method
) -> Point:
    number = sample.level or 1
    level = entry.level(number)
    response = response_of(rows.get(entry.name), entry.response)
    if response is None:
        raise _NoPointError("not found in this standard")
    if "member_not_found" in rows[entry.name].flags:
        raise _NoPointError("a member of the group is not found in this standard")
    variable = method.calibration.amounts == "variable"
    amount = _weighed(entry.name, level, sample) if variable else level.amount or 0.0
    if entry.istd is not None:
        istd = next(compound for compound in method.compounds if compound.name == entry.istd)
        reference = response_of(rows.get(istd.name), entry.response)
        added = istd_amount_in(sample, istd, method)
        if not reference or reference < 0:
            raise _NoPointError(f"its internal standard {istd.name!r} is not found")
        if not added:
            raise _NoPointError(f"the amount of its internal standard {istd.name!r} is not given")
        amount, response = amount / added, response / reference
    if not math.isfinite(amount + response):
        raise _NoPointError("its amount or response is too large to calculate with")
    return Point(level=number, amount=amount, response=response, weight=level.weight)


def _weighed(name: str, level: Level, sample: Sample) -> float:
    """The vial's own amount of a compound, or the level's in proportion to the weighing."""
    if (own := _field(sample, name)) is not None:
        if (amount := _number(own)) is None:
            raise _NoPointError(f"the sample's field {name!r} is {own!r}, not an amount")
        return amount
    if level.sample_amount is None:
        if sample.amount is not None:
            raise _NoPointError("the level has no sample_amount to set the vial's weighing against")
        return level.amount or 0.0
    if sample.amount is None:
        raise _NoPointError("the vial's weighing (the sample's amount) is not given")
    return (level.amount or 0.0) * sample.amount / level.sample_amount


def _field(sample: Sample, name: str) -> float | str | None:
    """The custom field that is named after a compound."""
    alike = (value for key, value in sample.custom.items() if key.casefold() == name.casefold())
    value = sample.custom.get(name, next(alike, None))
    return None if value == "" else value


def _number(value: float | str) -> float | None:
    try:
        number = float(value)
    except ValueError:
        return None
    return number if 0 <= number < math.inf else None
