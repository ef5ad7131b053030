"""Identification by mobility: a change of electroosmotic flow adds the same to every mobility."""

from __future__ import annotations

from collections.abc import Mapping

from chromd.engine.electrophoresis.capillary import Capillary
from chromd.engine.identification.matching import identify
from chromd.engine.identification.passes import nominal_times
from chromd.engine.identification.settings import LATEST_MIN, CompoundIdentity
from chromd.engine.identification.windows import PeakIndex, window_at
from chromd.engine.method import Method
from chromd.engine.result import Result


def identify_by_mobility(
    result: Result, method: Method, retention_times: Mapping[str, float]
) -> Result:
    """``identify``, with the mobility correction where the method asks for it."""
    settings = method.electrophoresis
    if settings is None or not settings.mobility_correction or not result.signals:
        return identify(result, method, retention_times)
    capillary, nominal = Capillary(settings), nominal_times(method, retention_times)
    signals = {c.name: c.signal or result.signals[0].name for c in method.compounds}
    reference = next(c for c in method.compounds if c.name == settings.mobility_reference)
    time_min = _tallest_near(nominal[reference.name], reference, result, method)
    now = capillary.mobility(time_min, signals[reference.name])
    before = capillary.mobility(nominal[reference.name], signals[reference.name])
    if now is None or before is None:
        warning = f"times are not corrected for mobility: {reference.name!r} is not in its window"
        warned = result.model_copy(update={"warnings": [*result.warnings, warning]})
        return identify(warned, method, retention_times)
    expected = dict(nominal)
    for name, signal in signals.items():
        if (mobility := capillary.mobility(nominal[name], signal)) is not None:
            expected[name] = min(capillary.time_min(mobility + now - before, signal), LATEST_MIN)
    named = identify(result, method, expected)
    rows = [c.model_copy(update={"nominal_rt_min": nominal.get(c.name)}) for c in named.compounds]
    return named.model_copy(update={"compounds": rows})


def _tallest_near(
    time_min: float, reference: CompoundIdentity, result: Result, method: Method
) -> float | None:
    as_reference = reference.model_copy(update={"is_time_reference": True})
    window = window_at(time_min, as_reference, method.identification)
    peaks = next((s.peaks for s in result.signals if reference.signal in (None, s.name)), [])
    inside = [peaks[place] for place in PeakIndex(peaks).between(window.start, window.end)]
    return max(inside, key=lambda peak: peak.height).rt_min if inside else None
