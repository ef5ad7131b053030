"""What differs between two results of one run."""

from __future__ import annotations

import math
from collections.abc import Iterator

from chromd.engine.record import Record
from chromd.engine.result import ReportedPeak, Result

# Below this, a difference is the rounding of another processor or library.
SAME_WITHIN = 1e-7

Figure = float | str | bool | None


class Change(Record):
    """One figure before and after. A peak or compound that is not there has null."""

    subject: str
    figure: str
    before: Figure
    after: Figure


def changes(before: Result, after: Result) -> list[Change]:
    """The peaks, amounts, custom values and verdict that differ."""
    return [
        Change(subject=subject, figure=figure, before=old, after=new)
        for subject, figure, old, new in _pairs(before, after)
        if not _same(old, new)
    ]


def _pairs(before: Result, after: Result) -> Iterator[tuple[str, str, Figure, Figure]]:
    tables = [{signal.name: signal.peaks for signal in r.signals} for r in (before, after)]
    for name in tables[0] | tables[1]:
        for old, new in _matched(tables[0].get(name, []), tables[1].get(name, [])):
            subject = f"{name} at {getattr(new or old, 'rt_min', 0):.3f} min"
            for key in ("rt_min", "area", "height", "code") if old and new else ("area",):
                yield subject, key, getattr(old, key, None), getattr(new, key, None)
    compounds = [{compound.name: compound for compound in r.compounds} for r in (before, after)]
    for name in compounds[0] | compounds[1]:
        was, now = (table.get(name) for table in compounds)
        for key in ("found", "amount"):
            yield name, key, getattr(was, key, None), getattr(now, key, None)
        customs = [getattr(compound, "custom", {}) for compound in (was, now)]
        for key in customs[0] | customs[1]:
            yield name, key, customs[0].get(key), customs[1].get(key)
    for key in before.custom | after.custom:
        yield "run", key, before.custom.get(key), after.custom.get(key)
    statuses = [result.verdict.status if result.verdict else None for result in (before, after)]
    yield "run", "verdict", statuses[0], statuses[1]


def _matched(
    before: list[ReportedPeak], after: list[ReportedPeak]
) -> Iterator[tuple[ReportedPeak | None, ReportedPeak | None]]:
    """Two peaks are the same one if their apexes lie within half the narrower one's width."""
    old, new = (sorted(peaks, key=lambda peak: -peak.rt_min) for peaks in (before, after))
    while old and new:
        widths = (peak.width_min or peak.end_min - peak.start_min for peak in (old[-1], new[-1]))
        if abs(old[-1].rt_min - new[-1].rt_min) <= min(widths) / 2:
            yield old.pop(), new.pop()
        elif old[-1].rt_min < new[-1].rt_min:
            yield old.pop(), None
        else:
            yield None, new.pop()
    yield from ((peak, None) for peak in reversed(old))
    yield from ((None, peak) for peak in reversed(new))


def _same(old: Figure, new: Figure) -> bool:
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=SAME_WITHIN)
    return old == new
