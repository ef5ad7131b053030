"""The stages in order."""

from __future__ import annotations

from dataclasses import dataclass, replace

from chromd.engine.integration.automatic import complete
from chromd.engine.integration.detection import detect
from chromd.engine.integration.doubts import Faults, doubts
from chromd.engine.integration.forced import forced_baselines, impose, missing_ranges
from chromd.engine.integration.manual import apply_manual
from chromd.engine.integration.outline import Outline, divide, overlapping
from chromd.engine.integration.rejects import reject
from chromd.engine.integration.settings import IntegrationSettings
from chromd.engine.integration.shoulders import part_shoulders
from chromd.engine.integration.skims import skim
from chromd.engine.integration.sums import add_unassigned, slice_areas, sum_areas
from chromd.engine.integration.table import tabulate
from chromd.engine.integration.timetable import Timetable
from chromd.engine.integration.trace import FEWEST_SAMPLES, Trace
from chromd.engine.peaks import Peak
from chromd.engine.signals import Floats, Signal


@dataclass(frozen=True)
class PeakTable:
    """The peaks of one signal.

    Attributes:
        peaks: In order of retention.
        settings: With automatic values filled in; in a method they give this table again.
        warnings: Reasons to doubt the table.
    """

    peaks: list[Peak]
    settings: IntegrationSettings
    warnings: list[str]


def integrate(
    signal: Signal, settings: IntegrationSettings, corrected: Floats | None = None
) -> PeakTable:
    """Find and measure the peaks of a signal, or of its drift-corrected values if given."""
    if signal.values.size < FEWEST_SAMPLES:
        return PeakTable([], settings, [f"too few samples to integrate ({signal.values.size})"])
    trace = Trace.of(signal if corrected is None else replace(signal, values=corrected))
    settings, guesses = complete(trace, settings)
    timetable = Timetable(settings)
    outlines = reject(trace, _outlines(trace, timetable), timetable)
    outlines, ignored = apply_manual(trace, outlines, timetable)
    rows = tabulate(trace, outlines, Faults(signal, trace), timetable)
    warnings = [*guesses, *missing_ranges(timetable), *ignored, *doubts(trace, rows)]
    return PeakTable([peak for peak, _ in rows], settings, warnings)


def _outlines(trace: Trace, timetable: Timetable) -> list[Outline]:
    groups = detect(trace, timetable)
    forced = forced_baselines(trace, groups, timetable)
    peaks = skim(trace, impose(trace, groups, forced, timetable), timetable)
    peaks = _split(trace, part_shoulders(trace, peaks, timetable), timetable)
    peaks = slice_areas(trace, sum_areas(trace, peaks, timetable), forced, timetable)
    return add_unassigned(trace, peaks, forced, timetable)


def _split(trace: Trace, peaks: list[Outline], timetable: Timetable) -> list[Outline]:
    """A timed split cuts neither a rider nor an area sum."""
    times = [
        time for time in timetable.times("split_peak") if not timetable.is_on("area_sum", time)
    ]
    if not times:
        return peaks
    return [
        piece
        for peak in peaks
        for piece in divide(
            trace, peak, [t for t in times if not overlapping(peak.riders, t, t)], "F"
        )
    ]
