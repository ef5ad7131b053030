"""Negative peaks: a straight baseline across each disturbance, whichever way it goes."""

from __future__ import annotations

import numpy as np

from chromd.engine.integration.accumulators import CONFIRMED
from chromd.engine.integration.filters import bunched, scale_for, slopes
from chromd.engine.integration.lobes import carve, least_height
from chromd.engine.integration.outline import Outline, Point
from chromd.engine.integration.recognition import FLAT_WIDTHS
from chromd.engine.integration.timetable import Span, Timetable
from chromd.engine.integration.trace import Trace


def disturbances(trace: Trace, timetable: Timetable, width: float) -> list[Span]:
    """Spans from baseline to baseline that hold both a confirmed rise and a confirmed fall."""
    bunch, steps = scale_for(width)
    time = bunched(trace.time, bunch)
    slope = slopes(time, bunched(trace.values, bunch), steps.reach)
    direction = np.sign(slope) * (np.abs(slope) > timetable.sensitivities(time))
    edges = np.flatnonzero(np.diff(direction, prepend=0, append=0))
    starts, stops = edges[:-1], edges[1:]
    confirmed = (direction[starts] != 0) & ((stops - starts) * steps.steep >= CONFIRMED)
    merged: list[tuple[float, float, set[float]]] = []
    for start, stop in zip(starts[confirmed].tolist(), stops[confirmed].tolist(), strict=True):
        # The flat top of a broad peak is as long as its flanks warrant.
        margin = max(FLAT_WIDTHS * width / bunch, stop - start) / 2
        first, last, ways = start - steps.reach - margin, stop + margin, {direction[start]}
        while merged and first <= merged[-1][1]:
            before = merged.pop()
            first, last, ways = min(first, before[0]), max(last, before[1]), ways | before[2]
        merged.append((first, last, ways))
    return [
        Span(*trace.time.take([int(first * bunch), int(last * bunch)], mode="clip").tolist())
        for first, last, ways in merged
        if len(ways) == 2
    ]


def signed_peaks(trace: Trace, span: Span, timetable: Timetable, width: float) -> list[Outline]:
    """The peaks of one disturbance. Negative ones are kept only where the event is on."""
    reach = width * trace.step / 4
    line = tuple(Point(time, trace.mean(time - reach, time + reach)) for time in span)
    peaks = carve(trace, line, "B", least_height(trace, timetable, span.start))
    return [p for p in peaks if p.sign > 0 or timetable.is_on("negative_peak", p.apex.time)]
