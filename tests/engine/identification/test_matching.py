import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chromd.engine.identification.matching import identify
from chromd.engine.method import Method
from chromd.engine.result import Result
from support.peak_tables import compound, identified, names_of, run_of, times_of

REFERENCE = {"is_time_reference": True, "window_min": 1.5}


def test_a_method_without_compounds_leaves_the_result_alone():
    run = run_of(a=[1], b=[1])
    assert identify(run, Method(), {}) is run


@pytest.mark.parametrize(
    ("own", "defaults", "start", "end"),
    [
        # ChemStation's two worked examples.
        ({}, {}, 1.95, 2.05),
        ({}, {"window_min": 0.2, "window_percent": 10}, 1.8, 2.2),
        ({"window_min": 0.2}, {}, 1.9, 2.1),
        ({"window_min": 0.2, "window_percent": 10}, {"window_min": 3}, 1.8, 2.2),
        ({"window_before_min": 0.1, "window_after_min": 0.4}, {}, 1.9, 2.4),
        ({"window_after_min": 0.4}, {}, 1.95, 2.4),
        ({"is_time_reference": True}, {"reference_window_percent": 20}, 1.8, 2.2),
        ({"is_istd": True}, {"reference_window_percent": 20}, 1.95, 2.05),
    ],
)
def test_a_window_holds_its_edges_and_no_more(own, defaults, start, end):
    for time, found in [(start - 1e-4, False), (start, True), (end, True), (end + 1e-4, False)]:
        [row] = identified(run_of(a=[time]), compound("x", 2, **own), **defaults).compounds
        assert (row.window_start_min, row.window_end_min) == pytest.approx((start, end))
        assert row.found is found


@pytest.mark.parametrize(
    ("role", "early_area", "taken"),
    [
        ({}, 500, 2.33),
        ({"is_istd": True}, 500, 1.85),
        ({"is_time_reference": True}, 500, 1.85),
        ({"is_time_reference": True}, 50, 2.33),
        ({"is_time_reference": True}, 100, 2.33),
    ],
)
def test_the_manuals_window_with_two_peaks(role, early_area, taken):
    run = run_of(a=[(1.85, early_area), (2.33, 100)])
    assert times_of(identified(run, compound("x", 2.22, window_min=0.822, **role))) == [taken]


def test_largest_can_mean_highest():
    run, istd = run_of(a=[(1.98, 500, 1), (2.03, 100, 9)]), compound("x", 2, is_istd=True)
    assert times_of(identified(run, istd, size="height")) == [2.03]


def test_a_missing_compound_has_nulls_and_no_warning():
    result = identified(run_of(a=[1, (3, 7, 2)]), compound("x", 2), compound("y", 3))
    x, y = result.compounds
    assert (x.found, x.peaks, x.rt_min, x.area, x.nominal_rt_min) == (False, (), None, None, 2)
    assert (y.found, y.signal, y.peaks, y.area, y.height) == (True, "a", (1,), 7, 2)
    assert (names_of(result), result.warnings) == ([None, "y"], [])


def test_the_calibrations_times_replace_the_methods():
    result = identified(run_of(a=[1, 2, 3]), compound("x", 1), compound("y", 2), times={"y": 3.01})
    assert times_of(result) == [1, 3]
    assert [row.nominal_rt_min for row in result.compounds] == [1, 3.01]


def test_one_reference_scales_every_time():
    table = compound("x", 2), compound("ref", 5, **REFERENCE), compound("y", 10, is_istd=True)
    result = identified(run_of(a=[2, 2.2, 5.5, 10, 11]), *table)
    assert times_of(result) == [2.2, 5.5, 11]
    assert [row.nominal_rt_min for row in result.compounds] == [2, 5, 10]


def test_several_references_make_zones():
    references = compound("r2", 8, **REFERENCE), compound("r1", 4, **REFERENCE)
    others = [compound(str(time), time) for time in (2, 5, 16)]
    result = identified(run_of(a=[4.4, 7.6]), *others, *references)
    assert [row.expected_rt_min for row in result.compounds[:3]] == pytest.approx([2.2, 5.2, 15.2])


def test_without_its_reference_a_run_uses_absolute_times():
    result = identified(run_of(a=[2]), compound("x", 2), compound("ref", 5, **REFERENCE))
    assert times_of(result) == [2, None]
    assert "time reference 'ref' was not found from 4.250 to 5.750" in result.warnings[0]


def test_references_in_the_wrong_order_correct_nothing():
    table = compound("r1", 4, **REFERENCE), compound("r2", 4.5, **REFERENCE), compound("x", 9)
    result = identified(run_of(a=[(3.9, 10), (4.1, 99), 9]), *table)
    assert times_of(result) == [4.1, 3.9, 9]
    assert "order_changed" in result.compounds[0].flags
    assert any("correct no times" in warning for warning in result.warnings)


@pytest.mark.parametrize(("detectors", "taken"), [({}, 2.2), ({"ms": ["b"]}, 2)])
def test_a_reference_corrects_the_signals_of_its_detector(detectors, taken):
    table = compound("ref", 5, **REFERENCE), compound("x", 2, signal="b")
    result = identified(run_of(a=[5.5], b=[2, 2.2]), *table, detectors=detectors)
    assert times_of(result) == [5.5, taken]


def test_relative_retention_follows_the_largest_peak_in_the_references_window():
    table = compound("impurity", rrt=0.8), compound("main", 10, window_min=3), compound("x", 2)
    run = run_of(a=[2, 8, 8.8, 10, (11, 9000)])
    result = identified(run, *table, rrt_reference="main")
    assert times_of(result) == [8.8, 11, 2]
    assert [row.rrt for row in result.compounds] == pytest.approx([0.8, 1, 2 / 11])


def test_without_the_rrt_reference_nominal_times_stand_in():
    table = compound("impurity", rrt=0.8), compound("main", 10)
    result = identified(run_of(a=[8]), *table, rrt_reference="main")
    assert (times_of(result), result.compounds[0].rrt) == ([8, None], None)
    assert "rrt reference 'main' was not found" in result.warnings[0]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("peaks", "second_best"), [([2.08], None), ([1.85, 2.08], 1.85)])
def test_a_peak_in_two_windows_goes_to_the_nearer_compound(order, peaks, second_best):
    table = [compound("x", 2), compound("y", 2.1)][::order]
    result = identified(run_of(a=peaks), *table, window_min=0.4)
    x, y = result.compounds[::order]
    assert (x.rt_min, x.flags, y.rt_min, y.flags) == (second_best, ("conflict",), 2.08, ())
    assert result.warnings == ["'x' lost its best peak to 'y'; their windows overlap"]


def test_an_internal_standard_chooses_before_a_nearer_compound():
    table = compound("x", 2), compound("istd", 2.04, is_istd=True)
    assert times_of(identified(run_of(a=[2]), *table)) == [None, 2]


def test_a_signal_that_the_run_lacks_is_named():
    result = identified(run_of(fid=[2]), compound("x", 2, signal="fdi"))
    assert (result.compounds[0].found, result.compounds[0].flags) == (False, ("no_signal",))
    assert "did you mean 'fid'?" in result.warnings[0]


def test_a_run_without_signals_finds_nothing():
    groups = [{"name": "g", "ranges_min": [(0, 9)]}, {"name": "h", "compounds": ["x"]}]
    result = identified(run_of(), compound("x", 2), groups=groups)
    assert [row.found for row in result.compounds] == [False] * 3


TIMES = st.integers(1, 300).map(lambda hundredths: hundredths / 100)
PEAKS = st.lists(st.tuples(TIMES, st.integers(0, 9)), max_size=12)
KEYS = st.fixed_dictionaries(
    {
        "rt_min": TIMES,
        "window_min": TIMES,
        "signal": st.sampled_from("ab"),
        "is_istd": st.booleans(),
        "is_time_reference": st.booleans(),
    }
)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(PEAKS, PEAKS, st.lists(KEYS, min_size=1, max_size=8))
def test_no_peak_is_shared_and_none_is_left_in_an_empty_handed_window(a, b, table):
    table = [{"name": f"c{number}", **keys} for number, keys in enumerate(table)]
    result = identified(run_of(a=a, b=b), *table)
    assert Result.model_validate_json(result.model_dump_json()) == result
    taken = [(row.signal, place) for row in result.compounds for place in row.peaks]
    assert len(taken) == len(set(taken))
    for row in result.compounds:
        peaks = result.signals["ab".index(row.signal)].peaks
        start, end = row.window_start_min - 1e-9, row.window_end_min + 1e-9
        inside = {place for place, peak in enumerate(peaks) if start <= peak.rt_min <= end}
        assert set(row.peaks) <= inside
        assert row.found or all((row.signal, place) in taken for place in inside)
        assert [p for p, peak in enumerate(peaks) if peak.compound == row.name] == list(row.peaks)
