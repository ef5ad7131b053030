"""Corrected areas: a slow zone stays longer in the detector, so its area is too large."""

from __future__ import annotations

from chromd.engine.electrophoresis.records import Migration
from chromd.engine.electrophoresis.settings import EARLIEST_MIN
from chromd.engine.result import ReportedPeak, Result, SignalResult


def corrected_areas(signal: SignalResult) -> list[Migration]:
    """Each peak's areas. The percentages are of the peaks that have an area %."""
    areas = [p.area / (60 * p.rt_min) if p.rt_min >= EARLIEST_MIN else None for p in signal.peaks]
    pairs = list(zip(signal.peaks, areas, strict=True))
    total = sum(area or 0 for peak, area in pairs if peak.area_percent is not None)
    return [
        Migration(
            measured_area=peak.area,
            corrected_area=area,
            corrected_area_percent=100 * area / total
            if total and area is not None and peak.area_percent is not None
            else None,
        )
        for peak, area in pairs
    ]


def rest_on_corrected_areas(result: Result) -> Result:
    """Put the corrected areas where calibration and quantitation read areas."""
    signals = [
        signal.model_copy(update={"peaks": [_corrected(peak) for peak in signal.peaks]})
        for signal in result.signals
    ]
    warnings = [
        f"{signal.name}: the peak at {peak.rt_min:g} min has no migration time, so no area"
        for signal in signals
        for peak in signal.peaks
        if peak.rt_min < EARLIEST_MIN
    ]
    return result.model_copy(update={"signals": signals, "warnings": [*result.warnings, *warnings]})


def holds_corrected_areas(signal: SignalResult) -> bool:
    """Whether its peaks' ``area`` is the corrected one, which is in the signal's own unit."""
    return any(
        peak.migration.measured_area not in (None, peak.area)
        for peak in signal.peaks
        if peak.migration
    )


def _corrected(peak: ReportedPeak) -> ReportedPeak:
    figures = peak.migration or Migration()
    area, percent = figures.corrected_area or 0.0, figures.corrected_area_percent
    return peak.model_copy(update={"area": area, "area_percent": percent})
