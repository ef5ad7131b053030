"""From a trace to groups of peaks on their baselines, wherever integration is on."""

from __future__ import annotations

from collections.abc import Iterator

from chromd.engine.integration.baseline import construct
from chromd.engine.integration.cardinal import find_clusters
from chromd.engine.integration.dips import around_dips
from chromd.engine.integration.extents import Extent, find_extents
from chromd.engine.integration.humps import off_humps
from chromd.engine.integration.negative import disturbances, signed_peaks
from chromd.engine.integration.outline import Outline
from chromd.engine.integration.reach import Drift, within_reach, without_wander
from chromd.engine.integration.recognition import Candidate, recognise
from chromd.engine.integration.timetable import Span, Timetable
from chromd.engine.integration.trace import FEWEST_SAMPLES, Trace
from chromd.engine.integration.valleys import find_pegs
from chromd.engine.integration.widths import ExpectedWidth


def detect(trace: Trace, timetable: Timetable) -> list[list[Outline]]:
    """The groups in order of time. The peaks of one group share a straight baseline."""
    width = ExpectedWidth(trace, timetable)
    parts = (trace.part(*span) for span in timetable.spans("integration", initially_on=True))
    return [
        group
        for part in parts
        if part.values.size >= FEWEST_SAMPLES
        for group in _either_sign(part, timetable, width)
        if group
    ]


def _either_sign(
    trace: Trace, timetable: Timetable, width: ExpectedWidth
) -> Iterator[list[Outline]]:
    """A disturbance that reaches into a span of negative peaks belongs to it whole."""
    done = float(trace.time[0])
    for span in timetable.spans("negative_peak"):
        if span.end <= done or span.start >= trace.time[-1]:
            continue
        rest = trace.part(done, trace.time[-1])
        points = width.at(span.start)
        found = disturbances(rest, timetable, points)
        inside = [one for one in found if one.start < span.end and span.start < one.end]
        whole = Span(min([span, *inside]).start, max(one.end for one in (span, *inside)))
        yield from _positive(trace.part(done, whole.start), timetable, width)
        yield from (signed_peaks(trace, one, timetable, points) for one in inside)
        done = whole.end
    yield from _positive(trace.part(done, trace.time[-1]), timetable, width)


def _positive(trace: Trace, timetable: Timetable, width: ExpectedWidth) -> Iterator[list[Outline]]:
    if trace.values.size >= FEWEST_SAMPLES:
        extents = _extents(trace, recognise(trace, timetable, width), timetable)
        clusters = find_clusters(trace, extents, timetable)
        after, pegs = -float("inf"), find_pegs(trace, clusters, timetable.settings)
        for cluster, pinned in zip(clusters, pegs, strict=True):
            yield from construct(cluster, pinned, timetable, after)
            after = cluster.valleys[-1].time if cluster.valleys else after


def _extents(trace: Trace, found: list[Candidate], timetable: Timetable) -> list[Extent]:
    if timetable.settings.baseline_correction != "resolved":
        return find_extents(trace, found, timetable)
    drift = Drift(trace, timetable)
    extents = find_extents(trace, without_wander(found, drift), timetable)
    if not extents:
        return []
    extents = off_humps(trace, within_reach(trace, extents, drift), timetable)
    return around_dips(trace, extents, timetable)
