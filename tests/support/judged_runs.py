"""Small results and methods for the tests of formulas and limits."""

from pathlib import Path

from chromd.engine.formulas.calculations import calculate
from chromd.engine.limits.verdict import judge
from chromd.engine.method import parse_method
from chromd.engine.quantitation.records import CompoundResult
from chromd.engine.result import ReportedPeak, Result, RunInfo, SequencePlace, SignalResult
from chromd.engine.sample import Sample

COMPOUNDS = """
[[compounds]]
name = "caffeine"
rt_min = 2.0
levels = [{ amount = 5, response = 100 }]
[[compounds]]
name = "benzo[a]pyrene"
rt_min = 5.0
"""


def method_of(text):
    """A method with two compounds, of which the runs hold only the first."""
    return parse_method(text + COMPOUNDS, Path("method.toml"))


def peak_at(rt_min, area, **fields):
    span = {"rt_min": rt_min, "start_min": rt_min - 0.1, "end_min": rt_min + 0.1}
    shape = {"height": area / 5, "width_min": 0.08, "symmetry": 1.0, "area_percent": None}
    return ReportedPeak(area=area, code="BB", **span, **shape, **fields)


def run_of(area=100.0, tailing=1.2, amount=5.0, place=None, state="complete", **sample):
    """Caffeine between two unknown peaks. ``place`` is the replicate, and of how many."""
    peaks = [
        peak_at(1.0, 10.0, tailing=1.0),
        peak_at(2.0, area, compound="caffeine", tailing=tailing, resolution_ep=4.0),
        peak_at(3.0, 30.0, tailing=1.5, resolution_ep=2.0),
    ]
    found = {"found": True, "signal": "uv", "peaks": (1,), "rt_min": 2.0, "area": area}
    sequence = place and SequencePlace(
        id="s", name="s", injection=place[0], replicate=place[0], replicates=place[1]
    )
    started = "2025-03-04T05:06:07Z"
    return Result(
        engine_version="0",
        run=RunInfo(state=state, started=started, sample=Sample(**sample), sequence=sequence),
        warnings=[],
        signals=[SignalResult(name="uv", unit="mAU", settings={}, peaks=peaks)],
        compounds=[
            CompoundResult(name="caffeine", amount=amount, **found),
            CompoundResult(name="benzo[a]pyrene"),
        ],
    )


def in_turn(method, runs):
    """Calculate and judge runs as one sequence."""
    done = []
    for run in runs:
        done.append(judge(calculate(run, method, done), method, done))
    return done
