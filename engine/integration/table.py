"""The rows of the peak table."""

from __future__ import annotations

from dataclasses import replace

from chromd.engine.integration.doubts import Faults
from chromd.engine.integration.outline import Outline, Point, area
from chromd.engine.integration.shape import SHAPELESS, measure
from chromd.engine.integration.timetable import Timetable
from chromd.engine.integration.trace import Trace
from chromd.engine.peaks import Peak

# The pharmacopoeias' constants, which are those of a Gaussian peak, rounded.
PLATES_HALF_HEIGHT = 5.54
PLATES_TANGENT = 16.0
RESOLUTION_HALF_HEIGHT = 1.18


def tabulate(
    trace: Trace, outlines: list[Outline], faults: Faults, timetable: Timetable
) -> list[tuple[Peak, str]]:
    """Measure peaks and their riders, in order of retention. Each comes with all its flags."""
    entries: list[tuple[Outline, float | None]] = [(peak, None) for peak in outlines]
    entries += [(rider, peak.apex.time) for peak in outlines for rider in peak.riders]
    entries.sort(key=lambda entry: entry[0].apex.time)
    sized = [(peak, parent_rt, area(trace, peak)) for peak, parent_rt in entries]
    sized = [row for row in sized if row[0].always or (row[2] > 0 and row[0].height > 0)]
    total = sum(size for _, _, size in sized)
    rows: list[tuple[Peak, str]] = []
    for peak, parent_rt, size in sized:
        shape, rt, flags = SHAPELESS, peak.apex.time, faults.flags(peak)
        if peak.kind not in "+U":
            if timetable.has("update_peak_height"):
                peak = _at_highest_sample(trace, peak)
            shape = measure(trace, peak, size, timetable.settings.technique)
        row = Peak(
            rt_min=rt,
            start_min=peak.start.time,
            end_min=peak.end.time,
            area=size,
            height=peak.height,
            width_min=shape.width,
            symmetry=shape.symmetry,
            code=(peak.ends + (flags[:1] or " ") + peak.kind).rstrip(),
            area_percent=100 * (size / total) if total > 0 else None,
            width_50_min=shape.width_50,
            tailing=shape.tailing,
            plates_ep=plates(PLATES_HALF_HEIGHT, rt, shape.width_50),
            plates_usp=plates(PLATES_TANGENT, rt, shape.width_tangent),
            resolution_ep=_resolution(rows[-1][0], rt, shape.width_50) if rows else None,
            baseline=tuple((time, value + trace.offset) for time, value in peak.baseline),
            parent_rt_min=parent_rt,
        )
        rows.append((row, flags))
    return rows


def _at_highest_sample(trace: Trace, peak: Outline) -> Outline:
    """The apex keeps its time, and takes the higher of the samples on either side of it."""
    i = trace.index(peak.apex.time)
    value = peak.sign * float((peak.sign * trace.values[i : i + 2]).max())
    updated = replace(peak, apex=Point(peak.apex.time, value))
    return updated if updated.height > 0 else peak


def plates(constant: float, rt: float, width: float | None) -> float | None:
    return constant * (rt / width) ** 2 if width and rt > 0 else None


def _resolution(before: Peak, rt: float, width_50: float | None) -> float | None:
    if not (width_50 and before.width_50_min):
        return None
    return RESOLUTION_HALF_HEIGHT * (rt - before.rt_min) / (width_50 + before.width_50_min)
