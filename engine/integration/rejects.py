"""The thresholds that decide which peaks are reported."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from math import inf

from chromd.engine.integration.outline import Outline, area, in_order
from chromd.engine.integration.timetable import Timetable
from chromd.engine.integration.trace import Trace


def reject(trace: Trace, peaks: list[Outline], timetable: Timetable) -> list[Outline]:
    """Drop what is too small or too large. A rejected rider's area stays with its parent."""
    peaks = _keep(peaks, lambda peak: is_large_enough(trace, peak, timetable))
    if timetable.has("maximum_area", "maximum_height"):
        peaks = remove(peaks, lambda peak: _is_too_large(trace, peak, timetable))
    if share := timetable.settings.area_percent_reject / 100:
        total = sum(area(trace, replace(peak, riders=())) for peak in peaks)
        peaks = _keep(peaks, lambda peak: peak.always or area(trace, peak) >= share * total)
    return peaks


def is_large_enough(trace: Trace, peak: Outline, timetable: Timetable) -> bool:
    time = peak.apex.time
    return peak.always or (
        0 < peak.height >= timetable.height_reject(time)
        and 0 < area(trace, peak) >= timetable.area_reject(time)
    )


def remove(peaks: list[Outline], unwanted: Callable[[Outline], bool]) -> list[Outline]:
    """Take peaks out. The riders of one that goes stay, each on its own baseline."""
    kept: list[Outline] = []
    for peak in peaks:
        riders = tuple(rider for rider in peak.riders if not unwanted(rider))
        kept += riders if unwanted(peak) else [replace(peak, riders=riders)]
    return in_order(kept)


def _is_too_large(trace: Trace, peak: Outline, timetable: Timetable) -> bool:
    time = peak.apex.time
    return not peak.always and (
        peak.height > timetable.value("maximum_height", time, inf)
        or area(trace, peak) > timetable.value("maximum_area", time, inf)
    )


def _keep(peaks: list[Outline], passes: Callable[[Outline], bool]) -> list[Outline]:
    thinned = (
        replace(peak, riders=tuple(filter(passes, peak.riders))) if peak.riders else peak
        for peak in peaks
    )
    # A rider's baseline rests on its parent, so the parent stays with it.
    return [peak for peak in thinned if peak.riders or passes(peak)]
