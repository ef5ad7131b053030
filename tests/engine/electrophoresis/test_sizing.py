import numpy as np
import pytest

from chromd.engine import InputError
from support.electropherograms import column, evaluated, method_with


def sized(quantity, markers, compounds=None, **keys):
    rows = [{"compound" if isinstance(k, str) else "time_min": k, "value": v} for k, v in markers]
    return method_with(compounds, calibration={"quantity": quantity, "markers": rows, **keys})


def test_isoelectric_points_follow_least_squares_and_flag_extrapolation():
    method = sized(
        "isoelectric_point", [("a", 9.5), ("b", 7), ("c", 4.1)], {"a": 10, "b": 15, "c": 20}
    )
    times = [8, 10.1, 12, 15.1, 20.2, 22]
    result = evaluated(method, times)
    line = np.polyfit([10.1, 15.1, 20.2], [9.5, 7, 4.1], 1)
    assert column(result, "isoelectric_point") == pytest.approx(np.polyval(line, times))
    assert column(result, "extrapolated") == [True, False, False, False, False, True]
    curve = result.signals[0].migration_curve
    assert [curve.slope, curve.intercept] == pytest.approx(line)


def test_the_logarithm_of_dna_length_is_linear_in_reciprocal_time():
    result = evaluated(sized("base_pairs", [(5, 100), (20, 10_000)]), [1e-5, 8])
    assert column(result, "base_pairs") == [None, pytest.approx(1000)]


def test_protein_mass_is_unmoved_when_the_whole_run_is_slower():
    reference = {"reference": "front", "reference_time_min": 4}
    front = {"front": {"rt_min": 4, "window_min": 2}}
    method = sized("molecular_weight", [(5, 10), (20, 1000)], front, **reference)
    assert column(evaluated(method, [4.4, 8.8]), "molecular_weight")[1] == pytest.approx(100)
    lost = evaluated(method, [8.8])
    assert column(lost, "molecular_weight") == [None]
    assert "the reference 'front' was not found" in lost.warnings[-1]


@pytest.mark.parametrize(
    ("times", "warning"),
    [([1], "fewer than two"), ([1, 2], "'c' was not found"), ([1, 2, 3], "in the order")],
)
def test_a_doubtful_ladder_is_reported(times, warning):
    method = sized("base_pairs", [("a", 10), ("b", 30), ("c", 20)], {"a": 1, "b": 2, "c": 3})
    assert warning in evaluated(method, times).warnings[-1]


@pytest.mark.parametrize(
    ("quantity", "markers", "complaint"),
    [
        ("molecular_weight", [(1, 1), (2, 2)], "needs a reference"),
        ("base_pairs", [(1, 1), (1, 2)], "same compound or time"),
        ("base_pairs", [(1, 2), (2, 2)], "two different values"),
        ("base_pairs", [("x", 1), (2, 2)], r"markers\[1\].compound: there is no"),
    ],
)
def test_a_bad_calibration_is_refused(quantity, markers, complaint):
    with pytest.raises(InputError, match=complaint):
        sized(quantity, markers)
