"""From columns of numbers to signals."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from chromd.engine.errors import InputError
from chromd.engine.formats import headings
from chromd.engine.formats.contents import Contents
from chromd.engine.formats.grid import Grid
from chromd.engine.formats.layout import Layout
from chromd.engine.signals import Floats, Signal

# Times with no unit pass for minutes, as data systems export them, only while that makes an
# ordinary run: at most three hours, with a sample at least every three seconds.
LONGEST_ASSUMED_RUN_MIN = 180
LONGEST_ASSUMED_STEP_MIN = 0.05
# A step this much longer than usual has room for a missing sample.
GAP_STEPS = 1.5

Lines = NDArray[np.int32]


def grid_signals(grid: Grid, time_unit: str | None) -> Contents:
    """A signal for each column of values, on the nearest column of times to its left."""
    layout = grid.layout
    columns, lines, warnings = grid.finish()
    if is_peak_table(layout):
        raise InputError("this is a peak table; export the detector's signal instead")
    clocks = [index for index in columns if _is_time(layout, index)]
    sources = [i for i in columns if i not in clocks and _is_signal(layout, i, columns[i])]
    if not clocks or not sources:
        raise InputError("expected a column of times and at least one of values")
    times: dict[int, Floats] = {}
    signals: dict[str, Signal] = {}
    for index in sources:
        clock = max((i for i in clocks if i < index), default=clocks[0])
        if clock not in times:
            _check_order(columns[clock], lines)
            times[clock] = _minutes(columns[clock], layout.headings[clock], time_unit, warnings)
        name, unit = headings.name_and_unit(layout.headings[index])
        name = _unique(name or "signal", signals)
        signals[name] = signal = _signal(name, unit, times[clock], columns[index], lines)
        if signal.gaps_min:
            count, start = len(signal.gaps_min), signal.gaps_min[0][0]
            warnings.append(f"{name}: empty cells leave {count} gap(s), first at {start:g} min")
    return Contents(list(signals.values()), list(dict.fromkeys(warnings)))


def is_peak_table(layout: Layout) -> bool:
    """Whether the headings are those of peaks, not of a trace."""
    words = {word for h in layout.headings for word in h.lower().replace("_", " ").split()}
    return {"area", "height"} <= words


def _is_time(layout: Layout, index: int) -> bool:
    """A further column of times must be unmistakable: T alone may be a temperature."""
    heading, main = layout.headings[index], layout.headings[layout.time_column]
    if index == layout.time_column:
        return True
    if heading == main:
        return bool(headings.names_time(heading) or headings.time_unit_of(heading))
    return headings.names_time(heading) and headings.time_unit_of(heading) is not None


def _is_signal(layout: Layout, index: int, column: Floats) -> bool:
    """Row numbers before the times are not, nor is the time step that Chromeleon exports."""
    heading = layout.headings[index]
    if heading.lower().startswith("step") and headings.time_unit_of(heading):
        return False
    return index > layout.time_column or bool((np.diff(column) != 1).any())


def _unique(name: str, taken: dict[str, Signal]) -> str:
    candidate, count = name, 1
    while candidate in taken:
        count += 1
        candidate = f"{name}_{count}"
    return candidate


def _check_order(times: Floats, lines: Lines) -> None:
    present = ~np.isnan(times)
    if not present.all():
        times, lines = times[present], lines[present]
    wrong = times[1:] <= times[:-1]
    if not wrong.any():
        return
    row = int(np.argmax(wrong)) + 1
    now, before = times[row], times[row - 1]
    if now == before:
        cause = f"the time {now:.10g} repeats; remove the row, or export times with more digits"
    else:
        cause = f"time goes back from {before:.10g} to {now:.10g}; keep one run, sorted by time"
    raise InputError(f"line {lines[row]}: {cause}")


def _minutes(times: Floats, heading: str, given: str | None, warnings: list[str]) -> Floats:
    stated = headings.time_unit_of(heading)
    if stated and given and stated != given:
        raise InputError(
            f"the heading {heading!r} contradicts the time unit {given!r}; drop or change one"
        )
    unit = stated or given
    if unit is None:
        remedy = "head the column time_min or time_s, or give --time-unit"
        if headings.says_more_than_time(heading):
            raise InputError(f"the heading {heading[:40]!r} names no known unit of time; {remedy}")
        if not _passes_for_minutes(times[~np.isnan(times)]):
            raise InputError(f"the times have no unit and may be seconds or minutes; {remedy}")
        warnings.append(f"the times have no unit and were taken as minutes; to be sure, {remedy}")
    multiplier, divisor = headings.TIME_UNITS[unit or "min"]
    if multiplier == divisor:
        return times
    # A time too large for minutes becomes infinite, which the signal refuses.
    with np.errstate(over="ignore"):
        return times * multiplier / divisor


def _passes_for_minutes(times: Floats) -> bool:
    first, last = float(times[0]), float(times[-1])
    dense = last - first <= LONGEST_ASSUMED_STEP_MIN * (times.size - 1)
    return dense and last <= LONGEST_ASSUMED_RUN_MIN


def _signal(name: str, unit: str, time_min: Floats, values: Floats, lines: Lines) -> Signal:
    present = ~np.isnan(values)
    untimed = present & np.isnan(time_min)
    if untimed.any():
        raise InputError(f"line {lines[np.argmax(untimed)]}: a value has no time")
    if present.all():
        return Signal(name, unit, time_min, values)
    rows = np.flatnonzero(present)
    return Signal(name, unit, time_min[rows], values[rows], _gaps(time_min[rows], rows))


def _gaps(time_min: Floats, rows: NDArray[np.intp]) -> tuple[tuple[float, float], ...]:
    """Empty cells are a gap where they break the signal's own rhythm, not where it is slower."""
    if rows.size < 2:
        return ()
    steps = np.diff(time_min)
    before = np.flatnonzero((np.diff(rows) > 1) & (steps > GAP_STEPS * np.median(steps)))
    return tuple(zip(time_min[before].tolist(), time_min[before + 1].tolist(), strict=True))
