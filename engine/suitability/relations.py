"""The suitability figures that depend on which peak is which."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from chromd.engine.integration.table import RESOLUTION_HALF_HEIGHT
from chromd.engine.result import ReportedPeak, Result
from chromd.engine.settings import suggest
from chromd.engine.suitability.figures import Figures, ratio, resolution, with_figures
from chromd.engine.suitability.records import PeakSuitability
from chromd.engine.suitability.separation import RESOLUTION_TANGENT
from chromd.engine.suitability.settings import SuitabilitySettings

if TYPE_CHECKING:
    from chromd.engine.method import Method


def relate_peaks(result: Result, method: Method) -> Result:
    """Add retention factors, selectivity, relative retention and the method's own pairs."""
    settings = method.suitability
    if settings is None:
        return result
    named = _peaks_by_compound(result)
    times = {name: peak.rt_min for name, peak in named.items()}
    void = settings.void_time_min or settings.column_void_time_min
    if settings.void_compound:
        void = times.get(settings.void_compound)
    reference = times.get(settings.reference_compound or "")
    pairs = {
        id(named[name]): _pair(named[name], other, named.get(other))
        for name, other in settings.resolution_references.items()
        if name in named
    }
    signals = []
    for signal in result.signals:
        peaks, before = [], None
        for peak in signal.peaks:
            figures = _retention(peak.rt_min, before, void, reference)
            volume = ratio(settings.flow_ml_min, 1, peak.rt_min)
            paired = pairs.get(id(peak), {})
            peaks.append(with_figures(peak, {**figures, "retention_volume_ml": volume, **paired}))
            before = peak.rt_min
        signals.append(signal.model_copy(update={"peaks": peaks}))
    warnings = [*result.warnings, *_doubts(result, settings, named)]
    return result.model_copy(update={"signals": signals, "warnings": warnings})


def _peaks_by_compound(result: Result) -> dict[str, ReportedPeak]:
    tables = {signal.name: signal.peaks for signal in result.signals}
    return {
        compound.name: tables[compound.signal][compound.peaks[0]]
        for compound in result.compounds
        if compound.peaks and compound.signal is not None
    }


def _retention(
    time: float, before: float | None, void: float | None, reference: float | None
) -> Figures:
    figures = {"relative_retention_time": ratio(time, reference)}
    if void is not None:
        net = time - void
        figures["retention_factor"] = ratio(net, void)
        figures["selectivity"] = None if before is None else ratio(net, before - void)
        figures["relative_retention"] = None if reference is None else ratio(net, reference - void)
    return figures


def _pair(peak: ReportedPeak, name: str, other: ReportedPeak | None) -> Figures:
    if other is None:
        return {"resolution_reference": name}
    apart = abs(peak.rt_min - other.rt_min)
    tangents = [(p.suitability or PeakSuitability()).width_tangent_min for p in (peak, other)]
    return {
        "resolution_reference": name,
        "reference_resolution_ep": resolution(
            RESOLUTION_HALF_HEIGHT, apart, peak.width_50_min, other.width_50_min
        ),
        "reference_resolution_usp": resolution(RESOLUTION_TANGENT, apart, *tangents),
    }


def _doubts(
    result: Result, settings: SuitabilitySettings, named: Mapping[str, ReportedPeak]
) -> Iterator[str]:
    needed = {
        "retention factors": settings.void_compound,
        "relative retentions": settings.reference_compound,
    }
    for figures, compound in needed.items():
        # A blank has no peak that lacks them.
        if compound and compound not in named and any(s.peaks for s in result.signals):
            yield f"no {figures}, since {compound!r} was not found"
    names = [signal.name for signal in result.signals]
    for name in dict.fromkeys(span.signal for span in settings.noise_ranges):
        if name is not None and name not in names:
            yield f"the noise ranges for {name!r} match no signal; {suggest(name, names)}"
