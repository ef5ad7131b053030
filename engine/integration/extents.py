"""How far each peak reaches, and where neighbours meet."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from chromd.engine.integration.recognition import Candidate
from chromd.engine.integration.timetable import Timetable
from chromd.engine.integration.trace import TIE, Trace

# Where its slope falls under the sensitivity a peak has not ended. It is followed outwards by so
# many of its widths, and the baseline then finds its feet.
FRONT_WIDTHS = 2.0
REAR_WIDTHS = 2.0


@dataclass(frozen=True)
class Extent:
    """Where a peak starts and ends.

    Attributes:
        start: Its first sample.
        end: Its last sample.
        valley: The time of the valley that joins it to the next peak, if one does.
        front_rim: The level of the baseline, where the peak rises out of a dip.
        rear_rim: The same, where it falls into one.
    """

    peak: Candidate
    start: int
    end: int
    valley: float | None
    front_rim: float = -np.inf
    rear_rim: float = -np.inf


def find_extents(trace: Trace, found: list[Candidate], timetable: Timetable) -> list[Extent]:
    """Give every candidate its span. Spans do not overlap."""
    if not found:
        return []
    settings = timetable.settings
    outwards = settings.baseline_correction in ("advanced", "resolved")
    starts = [max(p.onset - outwards * round(FRONT_WIDTHS * p.width), 0) for p in found]
    last = trace.values.size - 1
    ends = [min(p.settled + outwards * round(REAR_WIDTHS * p.width), last) for p in found]
    if settings.baseline_correction == "advanced":
        ends = [_last_trough(trace, peak) or end for peak, end in zip(found, ends, strict=True)]
    if found[-1].cut_short:
        ends[-1] = last
    valleys: list[float | None] = [None] * len(found)
    for i, (before, after) in enumerate(pairwise(found)):
        if before.fused:
            valleys[i] = valley = _valley(trace, before, after)
            meeting = trace.index(valley)
        elif starts[i + 1] < ends[i]:
            meeting = (max(starts[i + 1], before.settled) + min(ends[i], after.onset)) // 2
        else:
            continue
        ends[i] = starts[i + 1] = min(max(meeting, before.top + 1), after.top - 1)
    return list(map(Extent, found, starts, ends, valleys))


def _lowest_trough(trace: Trace, peak: Candidate, stop: int) -> float | None:
    """The time of the lowest point after a peak at which the filter's slope is zero."""
    troughs, values = peak.filtered.troughs, peak.filtered.trough_values
    first, last = troughs.searchsorted(trace.time.take([peak.turned, stop], mode="clip"))
    return float(troughs[first + values[first:last].argmin()]) if first < last else None


def _last_trough(trace: Trace, peak: Candidate) -> int | None:
    """The sample that would have been the valley, had another peak followed."""
    trough = _lowest_trough(trace, peak, peak.left)
    return None if trough is None else max(trace.index(trough + trace.step / 2), peak.top + 1)


def _valley(trace: Trace, before: Candidate, after: Candidate) -> float:
    """The lowest trough between two peaks, or else the lowest sample."""
    if (trough := _lowest_trough(trace, before, after.risen)) is not None:
        return trough
    between = slice(before.top + 1, after.top)
    return float(trace.time[between][trace.values[between].argmin()])


def half_width(trace: Trace, top: int, foot: int) -> int:
    """Samples on the upper half of the flank between a top and a foot; at least one."""
    values = trace.values[min(top, foot) : max(top, foot) + 1]
    middle = (values[0] + values[-1]) / 2 + TIE * abs(values[0] - values[-1])
    return max(int(np.count_nonzero(values > middle)), 1)
