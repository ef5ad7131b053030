from pathlib import Path

import pytest

from chromd.daemon.store.methods import MethodText
from chromd.daemon.views.trends import points_of
from chromd.engine.formulas.names import Names
from chromd.engine.processing import Blanks, evaluate_all, measure
from chromd.engine.signals import Signal
from support.electropherograms import evaluated, method_with
from support.traces import gaussian, noise, times

COMPOUNDS = """
compounds = [
    { name = "a", signal = "uv", rt_min = 1.4, window_min = 0.2 },
    { name = "b", signal = "fld", rt_min = 2.6, window_min = 0.2 },
    { name = "absent", signal = "uv", rt_min = 3.5, window_min = 0.1 },
]
"""


def points(limits, compounds=COMPOUNDS):
    text = f"{compounds}\nlimits = [{limits}]\n[suitability]"
    method, time = MethodText("m", Path("/m.toml"), text).parse(), times(rate_hz=5)
    signals = [
        Signal("uv", "mAU", time, gaussian(time, 1.4, 100) + noise(time, 0.02)),
        Signal("fld", "LU", time, gaussian(time, 2.6, 100) + noise(time, 0.2)),
    ]
    (result,) = evaluate_all([measure(signals, method, Blanks())], method)
    return {key: point for key, _, point in points_of(result, Names(method))}


def limited(found):
    return {key for key, point in found.items() if point.status}


@pytest.mark.parametrize(
    ("limit", "subject", "figure"),
    [
        ('compound = "a", value = "rt_min"', "a", "rt_min"),
        ('compound = "a", value = "=RT_MIN", name = "Time"', "a", "rt_min"),
        ('value = "[b].plates_ep"', "b", "plates_ep"),
        ('compound = "a", value = "b.area"', "b", "area"),
        ('per = "peak", signal = "fld", value = "tailing"', "b", "tailing"),
        ('value = "noise.six_sigma"', "uv", "noise.six_sigma"),
        ('signal = "fld", value = "noise.six_sigma"', "fld", "noise.six_sigma"),
        ('value = "signals.fld.noise.six_sigma"', "fld", "noise.six_sigma"),
        ('compound = "b", value = "noise.six_sigma"', "fld", "noise.six_sigma"),
        ('value = "noise.peak_to_peak"', "uv", "noise.peak_to_peak"),
        ('compound = "a", value = "plates_usp"', "a", "plates_usp"),
        ('compound = "a", value = "area * 2"', "a", "area * 2"),
        ('compound = "a", value = "area", statistic = "mean"', "a", "mean of area"),
        ('value = "a.area / b.area"', "run", "a.area / b.area"),
    ],
)
def test_a_limit_is_on_the_chart_of_its_figure_and_no_other(limit, subject, figure):
    found = points(f"{{ {limit}, upper = -1 }}")
    assert limited(found) == {(subject, figure)}
    point = found[subject, figure]
    assert (point.upper, point.status) == (-1, "fail")
    assert point.value > 0


def test_noise_is_that_of_its_own_signal():
    found = points("")
    assert found["uv", "noise.six_sigma"].value == pytest.approx(6 * 0.02, rel=0.15)
    assert found["fld", "noise.six_sigma"].value == pytest.approx(6 * 0.2, rel=0.15)


def test_several_limits_give_the_narrowest_bounds_and_the_worst_status():
    point = points(
        '{ per = "compound", value = "rt_min", lower = 0.5, upper = 9.0 },'
        '{ compound = "a", value = "rt_min", lower = 1.0, warning_upper = 1.2 }'
    )["a", "rt_min"]
    assert (point.lower, point.warning_upper, point.upper, point.status) == (1, 1.2, 9, "warning")


def test_a_compound_that_is_not_found_keeps_its_place():
    point = points('{ compound = "absent", value = "rt_min", upper = 4 }')["absent", "rt_min"]
    assert (point.value, point.upper, point.status) == (None, 4, "not_evaluated")


def test_without_compounds_the_largest_peak_has_the_limits_on_peaks():
    found = points('{ per = "peak", value = "tailing", upper = 2 }', compounds="")
    assert limited(found) == {("uv, largest peak", "tailing"), ("fld, largest peak", "tailing")}


@pytest.mark.parametrize("times", [[2], []])
def test_corrected_areas_are_followed_in_the_signals_unit(times):
    method = method_with({"a": 2}, use_corrected_areas=True)
    units = {key: unit for key, unit, _ in points_of(evaluated(method, times), Names(method))}
    assert units["a", "area"] == "mAU"
