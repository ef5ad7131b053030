"""One peak's widths, asymmetries, moments and plate counts."""

from __future__ import annotations

import numpy as np

from chromd.engine.integration.outline import Outline, Point, profile
from chromd.engine.integration.shape import crossing
from chromd.engine.integration.table import PLATES_HALF_HEIGHT, PLATES_TANGENT, plates
from chromd.engine.integration.trace import Trace
from chromd.engine.peaks import Peak
from chromd.engine.signals import Floats
from chromd.engine.suitability.figures import ratio
from chromd.engine.suitability.records import PeakSuitability
from chromd.engine.suitability.settings import SuitabilitySettings

# A Gaussian is five standard deviations wide at this share of its height.
FIVE_SIGMA_LEVEL = 0.044
PLATES_FIVE_SIGMA = 25.0
PLATES_BP = 5.545
PLATES_JP_CLASSIC = 5.55
FOLEY_DORSEY_PLATES, FOLEY_DORSEY_OFFSET = 41.7, 1.25
# A peak's two ends and three samples between them.
FEWEST_MOMENT_POINTS = 5

Numbers = dict[str, float | None]


def measure_shape(
    trace: Trace, outline: Outline, peak: Peak, settings: SuitabilitySettings
) -> PeakSuitability:
    """The figures that take no other peak. Sums and slices, which have no width, have none."""
    if peak.width_min is None:
        return PeakSuitability()
    time, above = profile(trace, outline)
    figures = _widths(time, above, peak) | _moments(time, above)
    figures["plates_bp"] = ratio(peak.plates_ep, PLATES_HALF_HEIGHT, PLATES_BP)
    figures["plates_jp_classic"] = ratio(peak.plates_ep, PLATES_HALF_HEIGHT, PLATES_JP_CLASSIC)
    counts = {"plates_ep": peak.plates_ep, "plates_usp": peak.plates_usp} | figures
    figures |= _efficiency(counts.get(f"plates_{settings.plates}"), settings)
    return PeakSuitability.model_validate(figures)


def halves_at(time: Floats, above: Floats, apex: Point, share: float) -> tuple[float, float] | None:
    """The front and rear parts of the width at a share of the apex's height."""
    front, rear = (
        crossing(
            np.concatenate(([0.0], np.abs(time[side][::order] - apex.time))),
            np.concatenate(([apex.value], above[side][::order])),
            share * apex.value,
        )
        for side, order in ((time < apex.time, -1), (time > apex.time, 1))
    )
    return (front, rear) if front and rear else None


def _widths(time: Floats, above: Floats, peak: Peak) -> Numbers:
    figures: Numbers = {}
    apex = Point(peak.rt_min, peak.height)
    if peak.plates_usp:
        # The width behind the integrator's plate count, so that the two cannot differ.
        figures["width_tangent_min"] = peak.rt_min * (PLATES_TANGENT / peak.plates_usp) ** 0.5
    if halves := halves_at(time, above, apex, 0.05):
        figures["width_5_min"] = sum(halves)
    if halves := halves_at(time, above, apex, FIVE_SIGMA_LEVEL):
        figures["width_5_sigma_min"] = sum(halves)
        figures["plates_5_sigma"] = plates(PLATES_FIVE_SIGMA, peak.rt_min, sum(halves))
    if halves := halves_at(time, above, apex, 0.1):
        front, rear = halves
        constant = FOLEY_DORSEY_PLATES / (FOLEY_DORSEY_OFFSET + max(halves) / min(halves))
        figures["width_10_min"] = front + rear
        figures["asymmetry_10"] = (front + rear) / (2 * front)
        figures["asymmetry_foley_dorsey"] = rear / front
        figures["plates_foley_dorsey"] = plates(constant, peak.rt_min, front + rear)
    return figures


def _moments(time: Floats, above: Floats) -> Numbers:
    """By the trapezoid rule, since samples may be unevenly spaced."""
    steps = np.diff(time, prepend=time[0], append=time[-1])
    slices = above * (steps[1:] + steps[:-1]) / 2
    area = float(slices.sum())
    if area <= 0 or time.size < FEWEST_MOMENT_POINTS:
        return {}
    shares = slices / area
    centre = float(shares @ time)
    second, third, fourth = (float(shares @ (time - centre) ** power) for power in (2, 3, 4))
    # Signal under the baseline weighs negatively, and can leave what is no distribution.
    if second <= 0 or fourth < second**2 or not time[0] < centre < time[-1]:
        return {"moment_0": 60 * area}
    return {
        "moment_0": 60 * area,
        "moment_1_min": centre,
        "moment_2_min2": second,
        "moment_3_min3": third,
        "moment_4_min4": fourth,
        "skew": third / second**1.5,
        "excess": fourth / second**2 - 3,
        "plates_statistical": plates(1.0, centre, second**0.5),
    }


def _efficiency(count: float | None, settings: SuitabilitySettings) -> Numbers:
    height_um = ratio(settings.column_length_mm, count, 1000)
    return {
        "plates_per_m": ratio(count, settings.column_length_mm, 1000),
        "plate_height_um": height_um,
        "reduced_plate_height": ratio(height_um, settings.particle_size_um),
    }
