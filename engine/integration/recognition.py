"""The state machine that finds peaks and gathers those that overlap into clusters.

baseline --rise confirmed--> upslope --fall confirmed--> downslope --stays flat--> baseline
                                ^---------rise confirmed: a valley---------'
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from chromd.engine.integration.filters import Increments, increments, scale_for
from chromd.engine.integration.settings import Technique
from chromd.engine.integration.trace import Trace

# An accumulator that reaches this confirms its slope.
CONFIRMED = 15
FALL_CONFIRMED = 15
# The share of each new peak in the expected width.
WIDTH_WEIGHT = 0.25
CAP = 30
HOLD = 1.0
HOLD_OWN = 0.0
WCLIP = 3.0
WMIN = 1.0
HALF = 0


@dataclass(frozen=True)
class Candidate:
    """A recognised peak, in sample indices.

    Attributes:
        onset: Where the slope first passed the sensitivity.
        top: The highest sample.
        settled: Where the fall ended.
        width: The peak's own width, in samples.
        expected: The width that the filters were set for, in samples.
        fused: Whether the next peak began before this one had ended.
        cut_short: Whether the run ended first.
    """

    onset: int
    top: int
    settled: int
    width: float
    expected: float
    fused: bool
    cut_short: bool


class _Rise(NamedTuple):
    onset: int
    confirmed: int


def recognise(
    trace: Trace, sensitivity: float, width_min: float, technique: Technique
) -> list[Candidate]:
    """Find the peaks in order of time, adapting the filters to their widths."""
    at_scale = cache(lambda scale: increments(trace, scale, sensitivity))
    size = trace.values.size
    expected = initial = min(width_min / trace.step, size)
    found: list[Candidate] = []
    rise = _next_rise(at_scale(scale_for(expected)), 0)
    while rise:
        steps = at_scale(scale_for(expected))
        falling = _next_fall(steps, rise.confirmed)
        if falling is None:
            break
        first = max(rise.onset, found[-1].top + 2 if found else 1)
        if first >= falling:
            rise = _next_rise(steps, max(falling, rise.confirmed + steps.scale.bunch))
            continue
        first += int(trace.values[first:falling][: rise.confirmed - first + 1 or 1].argmin())
        top = first + int(trace.values[first:falling].argmax())
        settled, stop, following = _descend(steps, falling, HOLD * expected+HOLD_OWN*_front(trace, rise.onset, top))
        width = _width(trace, min(rise.onset, top), top, min(settled, size - 1), technique)
        cut_short = following is None and stop >= size - steps.scale.bunch
        found.append(
            Candidate(rise.onset, top, min(settled, size - 1), width, expected, following is not None, cut_short)
        )
        expected += WIDTH_WEIGHT * (min(width, WCLIP * expected) - expected)
        expected = max(expected, WMIN * initial)
        rise = following or _next_rise(at_scale(scale_for(expected)), stop)
    return found


def _front(trace, onset, top):
    v = trace.values[onset:top+1]
    if v.size < 2: return 1
    return int((v > (v[0]+v[-1])/2).sum())


def _next_rise(steps: Increments, sample: int) -> _Rise | None:
    """On the baseline: wait for the rise accumulator."""
    bunch, rise = steps.scale.bunch, steps.rise
    total, onset = 0, sample // bunch
    for i in range(onset, len(rise)):
        total += rise[i]
        if total <= 0:
            total, onset = 0, i
        elif total >= CONFIRMED:
            return _Rise(onset * bunch, (i + 1) * bunch)
    return None


def _next_fall(steps: Increments, sample: int) -> int | None:
    """On the upslope: wait for the fall accumulator."""
    bunch, fall = steps.scale.bunch, steps.fall
    total = 0
    for i in range(sample // bunch, len(fall)):
        total += fall[i]
        if total < 0:
            total = 0
        elif total >= FALL_CONFIRMED:
            return (i + 1) * bunch
    return None


def _descend(steps: Increments, sample: int, hold: float) -> tuple[int, int, _Rise | None]:
    """On the downslope: where the fall ended, where that was certain, and any rise before then."""
    bunch, rise, fall = steps.scale.bunch, steps.rise, steps.fall
    up, down = 0, CONFIRMED
    onset = settled = last = sample // bunch - 1
    patience = hold / bunch
    for i in range(sample // bunch, len(rise)):
        up += rise[i]
        down = min(max(down + fall[i], 0), CAP)
        if up <= 0:
            up, onset = 0, i
        elif up >= CONFIRMED:
            return (settled + 1) * bunch, i * bunch, _Rise(onset * bunch, (i + 1) * bunch)
        if down >= FALL_CONFIRMED and fall[i] > 0:
            settled = i
        if down > 0 and last == i - 1 or down >= FALL_CONFIRMED:
            last = i
        if i - last > patience and not up:
            return (settled + 1) * bunch, i * bunch, None
    return (settled + 1) * bunch, len(rise) * bunch, None


def _width(trace: Trace, onset: int, top: int, settled: int, technique: Technique) -> float:
    """Area over height, in samples, above the higher of the peak's two feet."""
    values = trace.values[onset : settled + 1]
    above = values - max(values[0], values[-1])
    height = float(above[top - onset])
    if height <= 0:
        return 1.0
    return float(np.maximum(above, 0).sum()) / height
