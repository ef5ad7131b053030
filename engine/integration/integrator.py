"""The stages in order."""

from __future__ import annotations

from dataclasses import dataclass, replace

from chromd.engine.integration.automatic import complete
from chromd.engine.integration.baseline import construct
from chromd.engine.integration.cardinal import find_clusters
from chromd.engine.integration.doubts import doubts
from chromd.engine.integration.extents import find_extents
from chromd.engine.integration.recognition import recognise
from chromd.engine.integration.rejects import reject
from chromd.engine.integration.settings import IntegrationSettings
from chromd.engine.integration.skims import skim
from chromd.engine.integration.table import tabulate
from chromd.engine.integration.trace import Trace
from chromd.engine.peaks import Peak
from chromd.engine.signals import Floats, Signal

# The narrowest filter needs two rising and two falling steps.
FEWEST_SAMPLES = 5


@dataclass(frozen=True)
class PeakTable:
    """The peaks of one signal.

    Attributes:
        peaks: In order of retention.
        settings: With automatic values filled in; in a method they give this table again.
        warnings: Reasons to doubt the table.
    """

    peaks: list[Peak]
    settings: IntegrationSettings
    warnings: list[str]


def integrate(
    signal: Signal, settings: IntegrationSettings, corrected: Floats | None = None
) -> PeakTable:
    """Find and measure the peaks of a signal, or of its drift-corrected values if given."""
    if signal.values.size < FEWEST_SAMPLES:
        return PeakTable([], settings, [f"too few samples to integrate ({signal.values.size})"])
    trace = Trace.of(signal if corrected is None else replace(signal, values=corrected))
    settings = complete(trace, settings)
    found = recognise(trace, settings)
    clusters = find_clusters(trace, find_extents(trace, found, settings))
    groups = [group for cluster in clusters for group in construct(cluster, settings)]
    outlines = [peak for group in groups for peak in skim(trace, group, settings)]
    peaks = tabulate(trace, reject(trace, outlines, settings), settings.technique)
    return PeakTable(peaks, settings, list(doubts(signal, trace, peaks)))
