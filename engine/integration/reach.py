"""Keeping drift that is steeper than the sensitivity out of the peaks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from chromd.engine.integration.extents import Extent, half_width
from chromd.engine.integration.lobes import NOISE_SPAN
from chromd.engine.integration.noise import slope_survey
from chromd.engine.integration.recognition import Candidate
from chromd.engine.integration.timetable import Timetable
from chromd.engine.integration.trace import Trace

# Farther from the apex than so many half-widths, a slope is drift and no part of the peak,
FRONT_REACH = 4
REAR_REACH = 8
# if it is under this many times the run's drift, or changes by under this share of it.
# A shoulder or a solvent's tail is both steep and curved.
STEEPEST_DRIFT = 2.0
STRAIGHT = 0.5
# A fall this many times the next one is the end of a flank.
FOOT_BEND = 10.0
# Drift makes a flank look long, so its half-width counts as at most so many of the peak's widths.
WIDEST_FLANK = 3.0
# A swell that lasts so many expected widths, and is nowhere steeper than drift, is no peak.
WANDER_WIDTHS = 6.0


class Drift:
    """The slope that the baseline reaches by itself, and never less than the sensitivity."""

    def __init__(self, trace: Trace, timetable: Timetable) -> None:
        self._trace, self._timetable = trace, timetable
        points = (timetable.settings.peak_width_min or 0.0) / trace.step
        self._surveyed = slope_survey(trace, points).drift

    def per_sample(self, peak: Candidate) -> float:
        sensitivity = self._timetable.sensitivity(self._trace.time[peak.top])
        return max(self._surveyed, sensitivity) * self._trace.step


def without_wander(found: list[Candidate], drift: Drift) -> list[Candidate]:
    """Leave out the long, gentle swells of the baseline itself."""
    kept: list[Candidate] = []
    for peak in found:
        if not _is_wander(peak, drift):
            kept.append(peak)
        elif kept:
            kept[-1] = replace(kept[-1], fused=False)
    return kept


def _is_wander(peak: Candidate, drift: Drift) -> bool:
    if peak.settled - peak.onset < WANDER_WIDTHS * peak.expected:
        return False
    bunch = peak.filtered.scale.bunch
    values = peak.filtered.values[peak.onset // bunch : peak.settled // bunch + 1]
    lag = max(round(peak.expected / bunch), 1)
    slope = (values[lag:] - values[:-lag]) / (lag * bunch)
    return bool(np.abs(slope).max(initial=0) < STEEPEST_DRIFT * drift.per_sample(peak))


def within_reach(trace: Trace, extents: list[Extent], drift: Drift) -> list[Extent]:
    """End each peak where only drift goes on, and part neighbours that only drift joins."""
    starts = [_reach(trace, e.peak, e.start, -FRONT_REACH, drift) for e in extents]
    ends = [_reach(trace, e.peak, e.end, REAR_REACH, drift) for e in extents]
    kept = [
        replace(extent, start=max(extent.start, start), end=min(extent.end, end))
        for extent, start, end in zip(extents, starts, ends, strict=True)
    ]
    for i, extent in enumerate(extents):
        if extent.valley is None:
            continue
        if ends[i] >= starts[i + 1]:
            kept[i] = replace(kept[i], end=extent.end)
            kept[i + 1] = replace(kept[i + 1], start=extent.end)
        else:
            # On a slope the lowest point is still on a flank, so a peak may reach past it.
            kept[i] = replace(kept[i], end=ends[i], valley=None)
            kept[i + 1] = replace(kept[i + 1], start=starts[i + 1])
    return kept


def _reach(trace: Trace, peak: Candidate, foot: int, half_widths: int, drift: Drift) -> int:
    """The first sample, so many half-widths out or more, after which the signal only drifts."""
    half = min(half_width(trace, peak.top, foot), max(round(WIDEST_FLANK * peak.width), 1))
    reach, step = peak.top + half_widths * half, 2 * half if half_widths > 0 else -2 * half
    while (foot - reach) / step > 0:
        here, next_, last = trace.values.take([reach, reach + step, reach + 2 * step], mode="clip")
        gentle = abs(next_ - here) / STEEPEST_DRIFT
        straight = abs(here - 2 * next_ + last) / STRAIGHT
        if min(gentle, straight) < drift.per_sample(peak) * abs(step):
            # The foot of a shoulder passes for drift when it is averaged over so long a step.
            is_foot = here - next_ > FOOT_BEND * abs(next_ - last) + NOISE_SPAN * trace.jitter
            return reach + step // 2 if is_foot else reach
        reach += step
    return reach
