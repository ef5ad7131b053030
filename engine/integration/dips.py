"""Negative dips that are not integrated, and must not drag the baseline down."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from chromd.engine.integration.extents import Extent
from chromd.engine.integration.timetable import Timetable
from chromd.engine.integration.trace import Trace
from chromd.engine.signals import Floats

# A dip is judged against the floors between so many peaks on either side.
DIP_NEIGHBOURS = 5
# Anything broader than so many expected widths is a sag in the baseline.
DIP_WIDTHS = 8
# It is this many times deeper than the two lowest floors on its calmer side differ. Where neither
# side has a level to sink from, it is only the lowest valley.
DIP_RAGGED = 4.0


def around_dips(trace: Trace, extents: list[Extent], timetable: Timetable) -> list[Extent]:
    """End and start peaks at the rim of a negative peak, which would drag their baseline down."""
    values = trace.values
    edges = [0, *(extent.peak.top for extent in extents)]
    floors = [float(values[0]), *np.minimum.reduceat(values, edges).tolist(), float(values[-1])]
    extents = list(extents)
    for i, (left, right) in enumerate(pairwise([*edges, values.size - 1])):
        floor = floors[i + 1]
        if floor >= min(floors[0], floors[-1]):
            continue
        sides = (
            floors[max(i + 1 - DIP_NEIGHBOURS, 0) : i + 1],
            floors[i + 2 : i + 2 + DIP_NEIGHBOURS],
        )
        # The lowest floor on a side may be another lobe of the same disturbance.
        before, after = (sorted(side)[:2][-1] for side in sides)
        rim = min(before, after)
        ragged = DIP_RAGGED * min(before - min(sides[0]), after - min(sides[1]))
        least = timetable.height_reject(trace.time[left])
        if rim - floor <= max(abs(before - after), ragged, least):
            continue
        sunken = np.count_nonzero(values[left:right] < (rim + floor) / 2)
        if sunken > DIP_WIDTHS * extents[max(i - 1, 0)].peak.expected:
            continue
        bottom = left + int(values[left : right + 1].argmin())
        if i > 0:
            peak, end = extents[i - 1], left + _past_rim(values[left : bottom + 1], rim)
            if end <= peak.end:
                extents[i - 1] = replace(peak, end=end, valley=None, rear_rim=rim)
        if i < len(extents):
            peak, start = extents[i], right - _past_rim(values[bottom : right + 1][::-1], rim)
            if start >= peak.start:
                extents[i] = replace(peak, start=start, front_rim=rim)
    return extents


def _past_rim(flank: Floats, rim: float) -> int:
    """Samples from a top to where its flank has sunk below the rim for good."""
    return int(np.flatnonzero(flank >= rim).max(initial=0)) + 1
