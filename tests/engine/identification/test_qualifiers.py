import pytest

from chromd.engine.identification.qualifiers import least_tolerance_percent
from support.peak_tables import compound, identified, names_of, run_of, times_of


def qualified(ratio=50, **keys):
    qualifier = {"signal": "b", "ratio_percent": ratio, **keys}
    return compound("x", 2, window_min=0.6, qualifiers=[qualifier])


@pytest.mark.parametrize(("area", "found"), [(29.9, False), (30, True), (70, True), (70.1, False)])
def test_the_tolerance_is_in_percentage_points(area, found):
    [row] = identified(run_of(a=[2], b=[(2.03, area)]), qualified()).compounds
    assert (row.found, row.qualifiers[0].passed) == (found, found)
    assert row.qualifiers[0].ratio_percent == pytest.approx(area)


def test_a_farther_peak_with_the_right_ratio_wins():
    result = identified(run_of(a=[2, 2.2], b=[(2, 5), (2.18, 1), (2.21, 50)]), qualified())
    assert (times_of(result), result.compounds[0].flags, result.warnings) == ([2.2], (), [])
    assert names_of(result, 1) == [None, None, "x"]


@pytest.mark.parametrize(("failure", "time"), [("not_found", None), ("flag", 2)])
def test_a_partner_outside_the_correlation_window_fails(failure, time):
    result = identified(run_of(a=[2], b=[(2.04, 50)]), qualified(), qualifier_failure=failure)
    assert (times_of(result), result.compounds[0].flags) == ([time], ("qualifier_failed",))
    assert result.warnings == ["'x': qualifier 'b' has no peak; expected 50 ± 20 %"]


@pytest.mark.parametrize("off", [{"use_qualifiers": False}, {"correlation_window_min": 0}])
def test_qualifiers_can_be_turned_off(off):
    [row] = identified(run_of(a=[2], b=[(2, 1)]), qualified(), **off).compounds
    assert (row.found, row.qualifiers) == (True, ())


@pytest.mark.parametrize("signal", ["a", "b"])
def test_a_qualifier_that_cannot_be_checked_says_so(signal):
    result = identified(run_of(**{signal: [2]}), qualified(100))
    assert (times_of(result), result.compounds[0].flags) == ([2], ("qualifier_unchecked",))
    assert len(result.warnings) == 1


def test_the_scatter_of_the_levels_sets_the_least_tolerance():
    assert least_tolerance_percent([44, 50, 56]) == pytest.approx(8)
    table = qualified([44, 50, 56], tolerance_percent=1)
    [checked] = identified(run_of(a=[2], b=[(2, 53)]), table).compounds[0].qualifiers
    assert (checked.expected_percent, checked.tolerance_percent) == pytest.approx((50, 4))
    assert checked.passed
