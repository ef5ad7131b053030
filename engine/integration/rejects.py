"""Areas, and the thresholds that decide which peaks are reported."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

from chromd.engine.integration.baseline import Outline
from chromd.engine.integration.settings import IntegrationSettings
from chromd.engine.integration.trace import Trace


def area(trace: Trace, peak: Outline) -> float:
    """Unit x seconds between signal and baseline, less the riders."""
    under = sum((b.time - a.time) * (a.value + b.value) / 2 for a, b in pairwise(peak.baseline))
    whole = 60 * (trace.area(peak.start.time, peak.end.time) - under)
    return float(whole - sum(area(trace, rider) for rider in peak.riders))


def reject(trace: Trace, peaks: list[Outline], settings: IntegrationSettings) -> list[Outline]:
    """Drop what is too small. A rejected rider's area stays with its parent."""
    height = settings.height_reject or 0.0
    peaks = _at_least(trace, peaks, height, settings.area_reject or 0.0)
    if settings.area_percent_reject:
        total = sum(area(trace, replace(peak, riders=())) for peak in peaks)
        peaks = _at_least(trace, peaks, height, total * settings.area_percent_reject / 100)
    return peaks


def _at_least(trace: Trace, peaks: list[Outline], height: float, size: float) -> list[Outline]:
    def passes(peak: Outline) -> bool:
        return 0 < peak.height >= height and 0 < area(trace, peak) >= size

    thinned = (
        replace(peak, riders=tuple(filter(passes, peak.riders))) if peak.riders else peak
        for peak in peaks
    )
    # A rider's baseline rests on its parent, so the parent stays with it.
    return [peak for peak in thinned if peak.riders or passes(peak)]
