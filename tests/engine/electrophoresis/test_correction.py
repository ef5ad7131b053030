import pytest

from support.electropherograms import CAPILLARY, evaluated, method_with


def corrected(ramp=0, **keys):
    late = ramp / 2
    reference = {"rt_min": 2 + late, "window_min": 2}
    compounds = {"ref": reference, "a": 4 + late, "b": 5 + late, "lost": 20 + late}
    keys |= {"mobility_reference": "ref", "mobility_correction": True, "ramp_min": ramp}
    return method_with(compounds, **keys)


@pytest.mark.parametrize("capillary", [{}, CAPILLARY, CAPILLARY | {"voltage_kv": -25}])
@pytest.mark.parametrize("ramp", [0, 1])
def test_a_weaker_flow_takes_the_same_from_every_reciprocal_time(capillary, ramp):
    times = [1 / (1 / time - 0.1) + ramp / 2 for time in (2, 4, 5)]
    decoys = [2 + ramp / 2, 5 + ramp / 2]
    result = evaluated(corrected(ramp, **capillary), [(times[0], 50), *times[1:], *decoys])
    assert [row.rt_min for row in result.compounds] == [*times, None]
    assert [row.expected_rt_min for row in result.compounds[:3]] == pytest.approx(times)
    assert result.compounds[1].nominal_rt_min == 4 + ramp / 2


def test_without_the_reference_the_times_stay_and_a_warning_says_so():
    result = evaluated(corrected(), [4])
    assert result.compounds[1].found
    assert "not corrected for mobility" in result.warnings[0]
