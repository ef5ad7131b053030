"""How well neighbouring peaks are separated."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from chromd.engine.integration.outline import Outline, Point, levels
from chromd.engine.integration.trace import TIE, Trace
from chromd.engine.result import ReportedPeak
from chromd.engine.suitability.figures import Figures, ratio, resolution

RESOLUTION_TANGENT = 2.0
RESOLUTION_CLASSIC = 2.35 / 2
RESOLUTION_FIVE_SIGMA = 2.5
# With standard deviations for widths, this gives Gaussians the value of the other resolutions.
RESOLUTION_STATISTICAL = 0.5


def resolutions(before: ReportedPeak, peak: ReportedPeak) -> Figures:
    """From the peak before, once both have their shapes."""
    a, b = before.suitability, peak.suitability
    if a is None or b is None:
        return {}
    apart = peak.rt_min - before.rt_min
    figures = {
        "resolution_usp": resolution(
            RESOLUTION_TANGENT, apart, a.width_tangent_min, b.width_tangent_min
        ),
        "resolution_classic": resolution(
            RESOLUTION_CLASSIC, apart, before.width_50_min, peak.width_50_min
        ),
        "resolution_5_sigma": resolution(
            RESOLUTION_FIVE_SIGMA, apart, a.width_5_sigma_min, b.width_5_sigma_min
        ),
    }
    if a.moment_1_min and a.moment_2_min2 and b.moment_1_min and b.moment_2_min2:
        figures["resolution_statistical"] = resolution(
            RESOLUTION_STATISTICAL,
            abs(b.moment_1_min - a.moment_1_min),
            a.moment_2_min2**0.5,
            b.moment_2_min2**0.5,
        )
    return figures


def peak_to_valley(trace: Trace, outlines: Sequence[Outline]) -> list[Figures]:
    """The ratios of each of a signal's peaks, which are in order of retention.

    A skimmed rider is measured from its parent's baseline, as the pharmacopoeia draws it.
    """
    parents = {rider: outline for outline in outlines for rider in outline.riders}
    grounded = [(outline, parents.get(outline, outline)) for outline in outlines]
    valleys = [None, *(_valley(trace, *a, *b) for a, b in pairwise(grounded)), None]
    figures: list[Figures] = []
    for (peak, ground), before, after in zip(grounded, valleys, valleys[1:], strict=False):
        height = peak.height
        if ground is not peak:
            # On its parent's slope, a rider's top is not where it is highest above its skim.
            time, values = trace.between((before or peak.start).time, (after or peak.end).time)
            height = float((peak.sign * (values - ground.baseline_at(time))).max())
        front, tail = (ratio(height, low.value) if low else None for low in (before, after))
        figures.append(
            {
                "peak_to_valley": min((r for r in (front, tail) if r is not None), default=None),
                "peak_to_valley_front": front,
                "peak_to_valley_tail": tail,
            }
        )
    return figures


def _valley(
    trace: Trace, first: Outline, first_ground: Outline, second: Outline, second_ground: Outline
) -> Point | None:
    """The time and height of the lowest point between two apexes on one baseline."""
    if first.sign != second.sign or {first.kind, second.kind} & set("+U"):
        return None
    line, tie = first_ground.baseline, TIE * max(first.height, second.height)
    if second_ground is not first_ground:
        end, start = first_ground.end, second_ground.start
        if abs(start.time - end.time) > trace.step / 2 or abs(start.value - end.value) > tie:
            return None
        line = (*line, *second_ground.baseline[1:])
    time, values = trace.between(first.apex.time, second.apex.time)
    above = first.sign * (values - levels(line, time))
    lowest = Point(float(time[above.argmin()]), float(above.min()))
    return lowest if lowest.value > tie else None
