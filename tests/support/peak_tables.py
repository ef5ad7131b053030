"""Results made of bare peak tables, for the stages that need no signal."""

from chromd.engine.identification.matching import identify
from chromd.engine.method import Method
from chromd.engine.result import ReportedPeak, Result, SignalResult


def peak(rt, area=100.0, height=None):
    return ReportedPeak(
        rt_min=rt,
        start_min=rt - 0.05,
        end_min=rt + 0.05,
        area=area,
        height=area / 2 if height is None else height,
        width_min=0.03,
        symmetry=1,
        code="BB",
        area_percent=10,
    )


def run_of(**signals):
    """Each peak is a time, or the arguments of ``peak``."""
    tables = [
        SignalResult(
            name=name,
            unit="mV",
            settings={},
            peaks=[peak(*row) if isinstance(row, tuple) else peak(row) for row in rows],
        )
        for name, rows in signals.items()
    ]
    return Result(engine_version="0", warnings=[], signals=tables)


def compound(name, rt_min=None, **keys):
    return {"name": name, "rt_min": rt_min, **keys}


def identified(run, *compounds, groups=(), times=None, **settings):
    method = Method(compounds=compounds, groups=groups, identification=settings)
    return identify(run, method, times or {})


def times_of(result):
    return [row.rt_min for row in result.compounds]


def names_of(result, signal=0):
    return [peak.compound for peak in result.signals[signal].peaks]
