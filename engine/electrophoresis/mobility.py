"""Corrected areas, mobilities and sizes of the peaks of an electropherogram."""

from __future__ import annotations

from chromd.engine.electrophoresis.areas import corrected_areas, rest_on_corrected_areas
from chromd.engine.electrophoresis.capillary import Capillary
from chromd.engine.electrophoresis.settings import (
    EARLIEST_MIN,
    ElectrophoresisSettings,
    MigrationCalibration,
)
from chromd.engine.electrophoresis.sizing import Ladder, NoCurveError
from chromd.engine.identification.groups import sum_groups
from chromd.engine.method import Method
from chromd.engine.quantitation.records import CompoundResult
from chromd.engine.result import Result, SignalResult
from chromd.engine.settings import suggest


def add_migration(result: Result, method: Method) -> Result:
    """Give each peak of an identified run its figures of electrophoresis."""
    if (settings := method.electrophoresis) is None:
        return result
    mobilities = _Mobilities(result, settings)
    signals = [mobilities.added_to(signal) for signal in result.signals]
    warnings = [*result.warnings, *mobilities.doubts]
    if settings.calibration:
        signals, doubts = _sized(signals, result, settings.calibration)
        warnings += doubts
    result = result.model_copy(update={"signals": signals, "warnings": warnings})
    if settings.use_corrected_areas:
        result = _with_areas_of_peaks(rest_on_corrected_areas(result), method)
    return result


class _Mobilities:
    """What the reference and the EOF marker say about one run."""

    def __init__(self, result: Result, settings: ElectrophoresisSettings) -> None:
        self._capillary = Capillary(settings)
        self._rows = {row.name: row for row in result.compounds}
        self._reference = self._measured(settings.mobility_reference)
        self._flow = self._measured(settings.eof_marker)
        known = self._reference_mobility(settings)
        if self._flow is None and self._reference is not None and known is not None:
            self._flow = self._reference - known
        names = [signal.name for signal in result.signals]
        self.doubts = [
            f"signal_lengths_cm: {name!r} matches no signal; {suggest(name, names)}"
            for name in settings.signal_lengths_cm
            if name not in names
        ]
        if settings.mobility_reference and self._reference is None:
            self.doubts.append(f"no relative mobility: {settings.mobility_reference!r} not found")
        if self._flow is None and (settings.eof_marker or known is not None):
            missing = settings.eof_marker or settings.mobility_reference
            self.doubts.append(f"no effective mobility: {missing!r} not found")

    def added_to(self, signal: SignalResult) -> SignalResult:
        peaks = []
        for peak, areas in zip(signal.peaks, corrected_areas(signal), strict=True):
            figures = self._figures(self._capillary.mobility(peak.rt_min, signal.name))
            peaks.append(peak.model_copy(update={"migration": areas.model_copy(update=figures)}))
        return signal.model_copy(update={"peaks": peaks})

    def _figures(self, apparent: float | None) -> dict[str, float | None]:
        if apparent is None:
            return {}
        return {
            "apparent_mobility": apparent if self._capillary.is_absolute else None,
            "effective_mobility": None if self._flow is None else apparent - self._flow,
            "relative_mobility": apparent / self._reference if self._reference else None,
        }

    def _reference_mobility(self, settings: ElectrophoresisSettings) -> float | None:
        """As stated, or from the times of the reference and the marker in the calibration."""
        if settings.reference_mobility is not None:
            return settings.reference_mobility
        reference, flow = map(self._nominal, (settings.mobility_reference, settings.eof_marker))
        return None if reference is None or flow is None else reference - flow

    def _measured(self, name: str | None) -> float | None:
        row = self._rows.get(name or "")
        return self._capillary.mobility(row.rt_min, row.signal) if row else None

    def _nominal(self, name: str | None) -> float | None:
        row = self._rows.get(name or "")
        return self._capillary.mobility(row.nominal_rt_min, row.signal) if row else None


def _sized(
    signals: list[SignalResult], result: Result, settings: MigrationCalibration
) -> tuple[list[SignalResult], list[str]]:
    signal = next((s for s in signals if settings.signal in (None, s.name)), None)
    if signal is None:
        hint = suggest(settings.signal or "", [s.name for s in signals])
        return signals, [f"no {settings.quantity}: there is no signal {settings.signal!r}; {hint}"]
    times = {
        row.name: row.rt_min
        for row in result.compounds
        if row.signal == signal.name and row.rt_min is not None and row.rt_min >= EARLIEST_MIN
    }
    try:
        ladder = Ladder(settings, times)
    except NoCurveError as error:
        return signals, [f"{signal.name}: no {settings.quantity}: {error}"]
    peaks = [
        p.model_copy(update={"migration": p.migration.model_copy(update=ladder.read(p.rt_min))})
        if p.migration
        else p
        for p in signal.peaks
    ]
    sized = signal.model_copy(update={"peaks": peaks, "migration_curve": ladder.curve})
    doubts = [f"{signal.name}: {doubt}" for doubt in ladder.doubts]
    return [sized if s is signal else s for s in signals], doubts


def _with_areas_of_peaks(result: Result, method: Method) -> Result:
    """The rows of compounds and groups, brought into line with the peak tables."""
    peaks = {signal.name: signal.peaks for signal in reversed(result.signals)}
    rows: list[CompoundResult] = [
        row.model_copy(update={"area": peaks[row.signal or ""][row.peaks[0]].area})
        if row.peaks
        else row
        for row in result.compounds[: len(method.compounds)]
    ]
    groups = sum_groups(method.groups, rows, result.signals)
    return result.model_copy(update={"compounds": [*rows, *groups]})
