"""From peak tables to named compounds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from chromd.engine.identification.contest import Search
from chromd.engine.identification.correlation import Substance, correlate
from chromd.engine.identification.doubts import flags_of, out_of_order, warnings_of
from chromd.engine.identification.groups import sum_groups
from chromd.engine.identification.passes import Passes, nominal_times
from chromd.engine.identification.windows import PeakIndex
from chromd.engine.method import Method
from chromd.engine.quantitation.records import CompoundResult
from chromd.engine.result import Result, SignalResult


def identify(result: Result, method: Method, retention_times: Mapping[str, float]) -> Result:
    """Name the peaks, and add a row for each of the method's compounds and then each group.

    Args:
        retention_times: The calibration's current times by compound, which replace ``rt_min``.
    """
    settings = method.identification
    if not (method.compounds or method.groups or settings.model_fields_set):
        return result
    indexes: dict[str, PeakIndex] = {}
    for signal in result.signals:
        indexes.setdefault(signal.name, PeakIndex(signal.peaks))
    nominal = nominal_times(method, retention_times)
    passes = Passes(indexes, method, nominal)
    searches = [passes.searches[compound.name] for compound in method.compounds]
    signals = _named(result.signals, correlate(indexes, searches, settings.correlation_window_min))
    swapped = {name for pair in out_of_order(passes) for name in pair}
    rows = []
    for search in searches:
        name = search.compound.name
        flags = (*flags_of(search, list(indexes)), *(["order_changed"] if name in swapped else []))
        row = _row(search, indexes, passes.rrt_reference_min)
        rows.append(row.model_copy(update={"nominal_rt_min": nominal[name], "flags": flags}))
    return result.model_copy(
        update={
            "signals": signals,
            "compounds": [*rows, *sum_groups(method.groups, rows, signals)],
            "warnings": [*result.warnings, *warnings_of(passes, method, list(indexes))],
        }
    )


def _row(
    search: Search, indexes: Mapping[str, PeakIndex], reference_min: float | None
) -> CompoundResult:
    row = CompoundResult(
        name=search.compound.name,
        signal=search.signal or None,
        expected_rt_min=search.window.expected,
        window_start_min=search.window.start,
        window_end_min=search.window.end,
        qualifiers=search.qualifiers,
    )
    if search.place is None:
        return row
    peak = indexes[search.signal].peaks[search.place]
    return row.model_copy(
        update={
            "found": True,
            "peaks": (search.place,),
            "rt_min": peak.rt_min,
            "rrt": peak.rt_min / reference_min if reference_min else None,
            "area": peak.area,
            "height": peak.height,
        }
    )


def _named(signals: Sequence[SignalResult], substances: Sequence[Substance]) -> list[SignalResult]:
    shared = [substance for substance in substances if len(substance.places) > 1]
    numbers = {substance: number for number, substance in enumerate(shared, 1)}
    labels = {
        key: {"compound": substance.compound, "substance": numbers.get(substance)}
        for substance in substances
        for key in substance.places.items()
    }
    named = []
    for signal in signals:
        # Popped, so that a second signal of the same name is left alone.
        peaks = [
            peak.model_copy(update=labels.pop((signal.name, place), None))
            for place, peak in enumerate(signal.peaks)
        ]
        named.append(signal.model_copy(update={"peaks": peaks}))
    return named
