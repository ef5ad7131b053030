"""Peak tables of electropherograms, evaluated without a raw signal."""

from chromd.engine.electrophoresis.correction import identify_by_mobility
from chromd.engine.electrophoresis.mobility import add_migration
from chromd.engine.method import Method
from chromd.engine.result import ReportedPeak, Result, SignalResult
from chromd.engine.settings import validate

# l L / (60 V) is 0.002 cm2 min / (V s).
CAPILLARY = {"effective_length_cm": 50, "total_length_cm": 60, "voltage_kv": 25}


def method_with(compounds=None, groups=(), **keys):
    rows = [
        {"name": name, **(row if isinstance(row, dict) else {"rt_min": row})}
        for name, row in (compounds or {}).items()
    ]
    return validate(Method, {"compounds": rows, "groups": groups, "electrophoresis": keys}, "m")


def _peak(time, height=10):
    return ReportedPeak(
        rt_min=time,
        start_min=time - 0.01,
        end_min=time + 0.01,
        area=600,
        height=height,
        width_min=None,
        symmetry=None,
        code="BB",
        area_percent=1,
    )


def evaluated(method, times, **other_signals):
    """Each peak is a time, or a time and a height."""
    signals = [
        SignalResult(
            name=name,
            unit="mAU",
            settings={},
            peaks=[_peak(*p) if isinstance(p, tuple) else _peak(p) for p in peaks],
        )
        for name, peaks in {"uv": times, **other_signals}.items()
    ]
    measured = Result(engine_version="", warnings=[], signals=signals)
    result = add_migration(identify_by_mobility(measured, method, {}), method)
    return Result.model_validate_json(result.model_dump_json())


def column(result, key, signal=0):
    return [getattr(peak.migration, key) for peak in result.signals[signal].peaks]
