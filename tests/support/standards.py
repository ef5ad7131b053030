"""Sequences of bare peak tables, for calibration and quantitation."""

from chromd.engine.calibration.updating import initial_calibration
from chromd.engine.evaluation import evaluate_batch
from chromd.engine.method import Method
from chromd.engine.result import RunInfo
from chromd.engine.sample import Sample
from support.peak_tables import run_of


def levels(amounts, responses=None):
    responses = responses or [None] * len(amounts)
    return [{"amount": x, "response": y} for x, y in zip(amounts, responses, strict=True)]


def curve_of(amounts, responses, calibration=None, **keys):
    compound = {"name": "a", "rt_min": 1, "levels": levels(amounts, responses), **keys}
    return initial_calibration(Method(compounds=[compound], calibration=calibration or {})).curves[
        0
    ]


def injection(*peaks, state=None, id=None, **sample):
    """Each peak is a time and an area, or only an area: the first at 1 min, the next at 2."""
    rows = [p if isinstance(p, tuple) else (n, p) for n, p in enumerate(peaks, 1) if p is not None]
    run = run_of(uv=rows)
    table = run.signals[0].peaks
    area, height = sum(p.area for p in table), sum(p.height for p in table)
    table[:] = [
        p.model_copy(
            update={"area_percent": 100 * p.area / area, "height_percent": 100 * p.height / height}
        )
        for p in table
    ]
    info = RunInfo(id=id, state=state, sample=Sample(**sample) if sample else None)
    return run.model_copy(update={"run": info})


def standard(level, *peaks, **keys):
    return injection(*peaks, type="standard", level=level, **keys)


def method_of(*compounds, **sections):
    """The compounds are a, b, c... at 1, 2, 3... min."""
    named = [{"name": "abcdefgh"[n], "rt_min": n + 1, **keys} for n, keys in enumerate(compounds)]
    return Method(compounds=named, **sections)


def evaluated(method, *runs, start=None):
    return evaluate_batch(runs, method, start or initial_calibration(method))


def quantified(method, run):
    return evaluated(method, run).results[0]
