"""The rows of the peak table."""

from __future__ import annotations

from chromd.engine.integration.baseline import Outline
from chromd.engine.integration.rejects import area
from chromd.engine.integration.settings import Technique
from chromd.engine.integration.shape import measure
from chromd.engine.integration.trace import Trace
from chromd.engine.peaks import Peak

# The pharmacopoeias' constants, which are those of a Gaussian peak, rounded.
PLATES_HALF_HEIGHT = 5.54
PLATES_TANGENT = 16.0
RESOLUTION_HALF_HEIGHT = 1.18


def tabulate(trace: Trace, outlines: list[Outline], technique: Technique) -> list[Peak]:
    """Measure peaks and their riders, in order of retention."""
    entries: list[tuple[Outline, float | None]] = [(peak, None) for peak in outlines]
    entries += [(rider, peak.apex.time) for peak in outlines for rider in peak.riders]
    entries.sort(key=lambda entry: entry[0].apex.time)
    areas = [area(trace, peak) for peak, _ in entries]
    total = sum(areas)
    rows: list[Peak] = []
    for (peak, parent_rt), size in zip(entries, areas, strict=True):
        if size <= 0 or peak.height <= 0:
            continue
        shape, rt = measure(trace, peak, size, technique), peak.apex.time
        row = Peak(
            rt_min=rt,
            start_min=peak.start.time,
            end_min=peak.end.time,
            area=size,
            height=peak.height,
            width_min=shape.width,
            symmetry=shape.symmetry,
            code=(peak.ends + peak.flag + peak.kind).rstrip(),
            area_percent=100 * size / total,
            width_50_min=shape.width_50,
            tailing=shape.tailing,
            plates_ep=_plates(PLATES_HALF_HEIGHT, rt, shape.width_50),
            plates_usp=_plates(PLATES_TANGENT, rt, shape.width_tangent),
            resolution_ep=_resolution(rows[-1], rt, shape.width_50) if rows else None,
            baseline=tuple((time, value + trace.offset) for time, value in peak.baseline),
            parent_rt_min=parent_rt,
        )
        rows.append(row)
    return rows


def _plates(constant: float, rt: float, width: float | None) -> float | None:
    return constant * (rt / width) ** 2 if width and rt > 0 else None


def _resolution(before: Peak, rt: float, width_50: float | None) -> float | None:
    if not (width_50 and before.width_50_min):
        return None
    return RESOLUTION_HALF_HEIGHT * (rt - before.rt_min) / (width_50 + before.width_50_min)
