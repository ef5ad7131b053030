"""Compound groups and peak groups."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from chromd.engine.identification.settings import Group
from chromd.engine.identification.windows import PeakIndex
from chromd.engine.quantitation.records import CompoundResult
from chromd.engine.result import SignalResult


def sum_groups(
    groups: Sequence[Group], compounds: Sequence[CompoundResult], signals: Sequence[SignalResult]
) -> list[CompoundResult]:
    """A row for each group, from the compounds' rows and the named peaks."""
    rows = {compound.name: compound for compound in compounds}
    tables = {signal.name: signal for signal in reversed(signals)}
    indexes = {name: PeakIndex(signal.peaks) for name, signal in tables.items()}
    first = signals[0].name if signals else ""
    return [
        _compound_group(group, [rows[name] for name in group.compounds], tables)
        if group.compounds
        else _peak_group(group, group.signal or first, tables, indexes)
        for group in groups
    ]


def _compound_group(
    group: Group, members: Sequence[CompoundResult], tables: Mapping[str, SignalResult]
) -> CompoundResult:
    found = [member for member in members if member.found]
    flags = ("member_not_found",) if 0 < len(found) < len(members) else ()
    row = CompoundResult(name=group.name, kind="compound_group", found=bool(found), flags=flags)
    signal = members[0].signal
    if any(member.signal != signal for member in members):
        # Areas in different units have no sum.
        return row.model_copy(update={"flags": (*flags, "several_signals")})
    places = {place for member in found for place in member.peaks}
    totals = _totals(tables[signal], places) if signal and places else {}
    return row.model_copy(update={"signal": signal, **totals})


def _peak_group(
    group: Group, signal: str, tables: Mapping[str, SignalResult], indexes: Mapping[str, PeakIndex]
) -> CompoundResult:
    row = CompoundResult(name=group.name, kind="peak_group", signal=signal or None)
    if signal not in tables:
        return row.model_copy(update={"flags": ("no_signal",)})
    places = {
        place
        for start, end in group.ranges_min
        for place in indexes[signal].between(start, end)
        if group.include_identified or tables[signal].peaks[place].compound is None
    }
    return row.model_copy(update=_totals(tables[signal], places)) if places else row


def _totals(signal: SignalResult, places: set[int]) -> dict[str, Any]:
    return {
        "found": True,
        "peaks": tuple(sorted(places)),
        "area": math.fsum(signal.peaks[place].area for place in places),
        "height": math.fsum(signal.peaks[place].height for place in places),
    }
