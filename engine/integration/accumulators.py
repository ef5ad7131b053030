"""The state machine's three states, each a wait for a slope accumulator. Places are samples.

baseline --rise confirmed--> upslope --fall confirmed--> downslope --stays flat--> baseline
                                ^---------rise confirmed: a valley---------'

A rise that stalls before it is as tall as the height reject was no peak, and leads to the baseline.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from chromd.engine.integration.filters import Filtered

# An accumulator that reaches this confirms its slope.
CONFIRMED = 15


class Rise(NamedTuple):
    onset: int
    confirmed: int


class Descent(NamedTuple):
    settled: int
    stop: int
    rise: Rise | None


class Climb(NamedTuple):
    stop: int
    stalled: bool


def next_rise(filtered: Filtered, sample: int, limit: int) -> Rise | None:
    """On the baseline: wait for a rise that begins before the limit."""
    bunch, rise = filtered.scale.bunch, filtered.rise
    total, onset, stop = 0, sample // bunch, limit // bunch
    for i in range(onset, len(rise)):
        total += rise[i]
        if total <= 0:
            if i >= stop:
                break
            total, onset = 0, i
        elif total >= CONFIRMED:
            return Rise(onset * bunch, (i + 1) * bunch)
    return None


def climb(filtered: Filtered, start: Rise, patience: float, least: float) -> Climb | None:
    """On the upslope: wait for the fall accumulator, or for the rise to stall below ``least``.

    A taller peak has also turned once it is half way down, however gently it fell.
    """
    bunch, rise, fall = filtered.scale.bunch, filtered.rise, filtered.fall
    levels: Sequence[float] = filtered.values.data
    up, down, rising = CONFIRMED, 0, start.confirmed // bunch
    first = max(start.onset // bunch - filtered.scale.filter.reach, 0)
    foot = top = levels[min(first, len(levels) - 1)]
    for i in range(rising, len(fall)):
        up += rise[i]
        down += fall[i]
        if up >= CONFIRMED:
            up, rising = min(up, 2 * CONFIRMED), i
        elif up < 0:
            up = 0
        if down < 0:
            down = 0
        level = levels[i]
        if level > top:
            top = level
        if down >= CONFIRMED or (0 < least <= top - foot and 2 * level < top + foot):
            return Climb((i + 1) * bunch, stalled=False)
        if top - foot < least and (i - rising) * bunch > patience:
            return Climb((i + 1) * bunch, stalled=True)
    return None


def descend(filtered: Filtered, sample: int, patience: float) -> Descent:
    """On the downslope: where the fall ended, where that was certain, and any rise before then."""
    bunch, rise, fall = filtered.scale.bunch, filtered.rise, filtered.fall
    up, down = 0, CONFIRMED
    onset = settled = sample // bunch - 1
    for i in range(sample // bunch, len(rise)):
        up += rise[i]
        down += fall[i]
        if up <= 0:
            up, onset = 0, i
        elif up >= CONFIRMED:
            return Descent((settled + 1) * bunch, i * bunch, Rise(onset * bunch, (i + 1) * bunch))
        if down >= CONFIRMED:
            down, settled = CONFIRMED, i
        elif down <= 0:
            down = 0
            if not up and (i - settled) * bunch > patience:
                return Descent((settled + 1) * bunch, i * bunch, None)
    return Descent((settled + 1) * bunch, len(rise) * bunch, None)
