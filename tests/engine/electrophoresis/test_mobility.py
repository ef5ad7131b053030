import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chromd.engine import InputError, process
from chromd.engine.electrophoresis.capillary import Capillary
from chromd.engine.method import Method
from chromd.engine.signals import Signal
from support.electropherograms import CAPILLARY, column, evaluated, method_with


def test_a_corrected_area_is_the_area_over_the_time_in_seconds():
    result = evaluated(method_with(), [0, 2, 8])
    assert column(result, "corrected_area") == [None, 5, 1.25]
    assert column(result, "corrected_area_percent") == [None, 80, 20]
    assert column(result, "apparent_mobility") == [None] * 3
    assert [peak.area for peak in result.signals[0].peaks] == [600] * 3


def test_compounds_and_groups_can_rest_on_corrected_areas():
    groups = [{"name": "both", "compounds": ["a", "b"]}, {"name": "late", "ranges_min": [[5, 20]]}]
    result = evaluated(method_with({"a": 2, "b": 8}, groups, use_corrected_areas=True), [2, 8, 10])
    assert [row.area for row in result.compounds] == [5, 1.25, 6.25, 2.25]
    assert column(result, "measured_area") == [600] * 3


def test_a_slower_run_gives_the_same_amount_from_corrected_areas():
    levels = [{"amount": 1, "response": 0.5}, {"amount": 4, "response": 2}]
    compound = {"name": "a", "rt_min": 5, "window_min": 3, "levels": levels}
    method = Method(compounds=[compound], electrophoresis={"use_corrected_areas": True})
    time = np.arange(0, 10, 0.002)
    for rt in (4, 6):
        values = 100 / np.sqrt(2 * np.pi) * np.exp(-0.5 * ((time - rt) / (rt / 100)) ** 2)
        [found] = process(Signal("uv", "mAU", time, values), method).compounds
        assert found.amount == pytest.approx(2, rel=0.005)


@pytest.mark.parametrize(
    ("ramp", "time", "mean_volts"), [(0, 5, 25_000), (1, 5, 22_500), (4, 2, 6250), (2, 2, 12_500)]
)
def test_apparent_mobility_uses_the_mean_voltage_until_the_peak(ramp, time, mean_volts):
    result = evaluated(method_with(**CAPILLARY, ramp_min=ramp), [time])
    assert column(result, "apparent_mobility") == pytest.approx(
        [50 * 60 / (time * 60 * mean_volts)]
    )


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.floats(1e-3, 1e3), st.floats(0, 100), st.sampled_from([-30, 25]))
def test_time_and_mobility_are_inverses(time, ramp, voltage):
    method = method_with(**CAPILLARY | {"voltage_kv": voltage}, ramp_min=ramp)
    capillary = Capillary(method.electrophoresis)
    assert capillary.time_min(capillary.mobility(time, None), None) == pytest.approx(time)


@pytest.mark.parametrize("sign", [1, -1])
def test_what_is_slower_than_the_flow_moves_against_it(sign):
    method = method_with({"eof": 4}, **CAPILLARY | {"voltage_kv": 25 * sign}, eof_marker="eof")
    mobilities = column(evaluated(method, [2, 4, 5]), "effective_mobility")
    assert mobilities == pytest.approx([5e-4 * sign, 0, -1e-4 * sign])


@pytest.mark.parametrize("known", [{"eof_marker": "eof"}, {"reference_mobility": 5e-4}])
def test_the_reference_stands_in_for_a_missing_marker(known):
    compounds = {"ref": {"rt_min": 2, "window_min": 2}, "eof": 4}
    method = method_with(compounds, **CAPILLARY, mobility_reference="ref", **known)
    result = evaluated(method, [2.5, 10])
    assert column(result, "effective_mobility") == pytest.approx([5e-4, -1e-4])
    assert column(result, "relative_mobility") == pytest.approx([1, 0.25])


def test_a_missing_marker_gives_a_warning_and_no_number():
    result = evaluated(method_with({"eof": 4}, **CAPILLARY, eof_marker="eof"), [2])
    assert column(result, "effective_mobility") == [None]
    assert "no effective mobility: 'eof' not found" in result.warnings


def test_a_detector_further_on_sees_the_same_mobility():
    result = evaluated(method_with(**CAPILLARY, signal_lengths_cm={"ms": 60}), [5], ms=[6])
    assert column(result, "apparent_mobility", 1) == pytest.approx([4e-4])


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"voltage_kv": 25}, "need total_length_cm"),
        ({"eof_marker": "eof"}, "need total_length_cm"),
        (CAPILLARY | {"voltage_kv": 0}, "from zero"),
        (CAPILLARY | {"total_length_cm": 40}, "cannot be above"),
        (CAPILLARY | {"eof_marker": "eog"}, "did you mean 'eof'"),
        ({"mobility_correction": True}, "need a mobility_reference"),
    ],
)
def test_a_bad_method_is_refused(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        method_with({"eof": 4}, **keys)
