"""Sequences of standards and samples."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chromd.engine import Method, Signal, process
from chromd.engine.calibration.updating import assign_calibrations, initial_calibration
from chromd.engine.evaluation import Series
from chromd.engine.limits.records import Verdict
from chromd.engine.result import Result
from support.standards import evaluated, injection, levels, method_of, standard

MODES = ["single_update", "bracketing", "overall_bracketing"]


def one_level(response=None, **calibration):
    calibration = {"range_margin_percent": 1000, **calibration}
    return method_of({"levels": levels([10], [response])}, calibration=calibration)


def amounts(series):
    return [result.compounds[0].amount for result in series.results]


def points(calibration):
    return [(p.amount, p.response, p.count) for p in calibration.curves[0].points]


def fail(series, action):
    verdict = Verdict(status="fail", action=action, checks=[])
    series.results[-1] = series.results[-1].model_copy(update={"verdict": verdict})


def test_standards_are_reported_against_their_whole_block_without_flags():
    method = method_of({"levels": levels([1, 5, 10])})
    runs = [standard(1, 90), injection(None, 1, type="blank"), standard(2, 518), standard(3, 992)]
    series = evaluated(method, *runs, injection(700))
    assert amounts(series) == [
        pytest.approx(0.9),
        None,
        pytest.approx(5.18),
        pytest.approx(9.92),
        pytest.approx(7),
    ]
    assert [result.warnings for result in series.results if result.compounds[0].found] == [[]] * 4
    assert series.results[0].compounds[0].recovery_percent == pytest.approx(90)
    assert series.results[0].calibration == series.latest


def test_a_first_standard_waits_unflagged_but_is_flagged_if_no_other_comes():
    method, run = method_of({"levels": levels([1, 5])}), standard(1, 100)
    first = Series(method, initial_calibration(method)).add(run)
    assert (first.provisional, first.compounds[0].flags, first.warnings) == (True, (), [])
    assert evaluated(method, run).results[0].compounds[0].flags == ("too_few_points",)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, (10, 1300, 2)),
        ({"average_replicates": False}, (10, 1400, 1)),
        ({"response_update": "average"}, (10, 1200, 3)),
        ({"response_update": "floating_average", "response_weight_percent": 25}, (10, 1137.5, 3)),
        ({"response_update": "none"}, (10, 1000, 1)),
    ],
)
def test_recalibration(keys, expected):
    series = evaluated(one_level(1000, **keys), standard(1, 1200), standard(1, 1400))
    assert points(series.latest) == [pytest.approx(expected)]


def test_single_update_uses_the_standards_before_and_hands_them_on():
    method = one_level(500)
    runs = [injection(500), standard(1, 1000), injection(500), standard(1, 2000), injection(500)]
    series = evaluated(method, *runs)
    assert amounts(series) == pytest.approx([10, 10, 5, 10, 2.5])
    assert amounts(evaluated(method, injection(500), start=series.latest)) == pytest.approx([2.5])


def test_bracketing_pools_the_standards_on_both_sides():
    runs = [standard(1, 1000), injection(550), standard(1, 1200), injection(650), standard(1, 1400)]
    series = evaluated(one_level(77, mode="bracketing"), *runs)
    assert amounts(series) == pytest.approx([10, 5, 10, 5, 10])
    assert not any(result.warnings or result.provisional for result in series.results)
    assert points(series.latest) == [(10, 1400, 1)]


def test_a_sample_is_provisional_until_its_bracket_closes():
    method = one_level(mode="bracketing")
    runs = [standard(1, 1000, id="r1"), injection(550), standard(1, 1200, id="r3"), injection(1)]
    series = Series(method, initial_calibration(method))
    settled = []
    for run in runs:
        added = series.add(run)
        settled.append(series.settle(runs.__getitem__, finished=False))
        if run is runs[1]:
            assert (added.provisional, added.compounds[0].amount) == (True, pytest.approx(5.5))
    assert settled == [[], [0], [], [1, 2]]
    assert series.results[1].calibration.standards == ("r1", "r3")


@pytest.mark.parametrize(
    "runs",
    [
        [standard(1, 1000), injection(500)],
        [injection(500), standard(1, 1000)],
        [standard(1, 1000), injection(500), standard(1, 9, state="aborted")],
        [standard(1, 1000), injection(500), standard(1, None, 9)],
    ],
)
def test_a_bracket_that_lacks_an_end_is_flagged(runs):
    series = evaluated(one_level(mode="bracketing"), *runs)
    (row,) = next(result for result in series.results if not result.run.sample).compounds
    assert (row.amount, row.flags) == (pytest.approx(5), ("open_bracket",))
    assert series.latest.curves[0].flags == ()


def test_overall_bracketing_uses_every_standard_for_every_run():
    runs = [injection(600), standard(1, 1000), injection(600), standard(1, 1100), injection(600)]
    series = evaluated(one_level(77, mode="overall_bracketing"), *runs, standard(1, 1500))
    assert amounts(series)[::2] == pytest.approx([5, 5, 5])
    assert {result.calibration.digest for result in series.results} == {series.latest.digest}
    assert points(series.latest) == [(10, 1200, 3)]


@pytest.mark.parametrize("mode", MODES[1:])
def test_brackets_with_no_standards_are_flagged_and_change_nothing(mode):
    method = one_level(mode=mode)
    start = evaluated(method, standard(1, 1000)).latest
    series = evaluated(method, injection(500), start=start)
    assert series.results[0].compounds[0].flags == ("open_bracket",)
    assert series.latest == start


@pytest.mark.parametrize("mode", MODES)
def test_a_sequence_gives_the_same_again_from_its_own_calibration(mode):
    runs = [standard(1, 1000, id="r1"), injection(500), standard(1, 1000, id="r3")]
    first = evaluated(one_level(mode=mode), *runs)
    assert evaluated(one_level(mode=mode), *runs, start=first.latest).results == first.results


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("action", "mean"), [("repeat", 1000), ("stop", 1000), ("flag", 600)])
def test_a_standard_that_is_repeated_or_stops_the_sequence_does_not_calibrate(mode, action, mean):
    method = one_level(mode=mode)
    series = Series(method, initial_calibration(method))
    series.add(standard(1, 200))
    fail(series, action)
    series.add(standard(1, 1000))
    assert series.add(injection(500)).compounds[0].amount == pytest.approx(5000 / mean)


@pytest.mark.parametrize("mode", MODES)
def test_a_standard_that_fails_only_once_settled_keeps_its_result_but_is_not_handed_on(mode):
    method = one_level(mode=mode)
    series = evaluated(method, standard(1, 1000), standard(1, 200))
    fail(series, "stop")
    assigned = assign_calibrations(
        method, initial_calibration(method), series.results, finished=True
    )
    assert [points(used) for used in assigned.used] == [[(10, 600, 2)]] * 2
    assert points(assigned.latest) == [(10, 1000, 1)]


@pytest.mark.parametrize(
    ("run", "warning"),
    [
        (standard(1, 5, state="interrupted"), "the run was interrupted, so it does not calibrate"),
        (standard(1, None, 5), "a: not found in this standard, so level 1 is left as it was"),
        (standard(3, 5), "is of level 3"),
        (standard(None, 5), "has no level"),
    ],
)
def test_a_standard_that_cannot_calibrate_says_so(run, warning):
    method = method_of({"levels": levels([1, 10], [100, 1000])})
    series = evaluated(method, run)
    assert series.latest == initial_calibration(method)
    assert warning in " ".join(series.results[0].warnings)


def test_internal_standard_points_are_mean_ratios():
    method = method_of(
        {"levels": levels([1, 10]), "istd": "b"}, {"is_istd": True, "istd_amount": 2}
    )
    runs = [standard(1, 90, 400), standard(1, 55, 200), standard(2, 500, 200), injection(125, 100)]
    series = evaluated(method, *runs)
    assert points(series.latest) == [pytest.approx((0.5, 0.25, 2)), pytest.approx((5, 2.5, 1))]
    assert amounts(series)[-1] == pytest.approx(5)


def test_a_group_is_calibrated_on_the_sum_of_its_members():
    method = method_of(
        {}, {}, groups=[{"name": "g", "compounds": ["a", "b"], "levels": levels([8])}]
    )
    series = evaluated(method, standard(1, 200, 600), injection(100, 50))
    assert [row.amount for row in series.results[1].compounds] == pytest.approx([1, 0.5, 1.5])


def test_variable_amounts_keep_each_weighing_as_a_point():
    method = method_of(
        {"levels": [{"amount": 10, "sample_amount": 50}]}, calibration={"amounts": "variable"}
    )
    runs = [standard(1, 980, amount=49), standard(1, 1040, custom={"a": 10.4}), standard(1, 1)]
    series = evaluated(method, *runs)
    assert points(series.latest) == [pytest.approx((9.8, 980, 1)), pytest.approx((10.4, 1040, 1))]
    assert series.latest.curves[0].response_factor_rsd_percent == pytest.approx(0, abs=1e-9)
    assert "weighing" in series.results[2].warnings[0]


@pytest.mark.parametrize(("update", "kept"), [("replace", 1), ("average", 100)])
def test_variable_amounts_replace_a_levels_history_or_keep_the_newest(update, kept):
    method = one_level(amounts="variable", response_update=update)
    start = evaluated(method, *(standard(1, 1000 + n) for n in range(100))).latest
    latest = evaluated(method, standard(1, 7), start=start).latest
    assert (len(points(latest)), points(latest)[-1]) == (kept, (10, 7, 1))


@pytest.mark.parametrize(("weight", "slope"), [("calibrations", 111), ("1/calibrations", 119)])
def test_weights_by_the_number_of_calibrations(weight, slope):
    method = method_of({"levels": levels([1, 2]), "curve": "average_response", "weight": weight})
    series = evaluated(method, *[standard(1, 107)] * 3, standard(2, 246))
    assert series.latest.curves[0].coefficients == pytest.approx((0, slope))


@pytest.mark.parametrize(
    ("update", "time"),
    [("none", 1), ("replace", 1.02), ("average", 1.01), ("floating_average", 1.016875)],
)
def test_retention_times_follow_the_standards(update, time):
    runs = [standard(1, (1.01, 1000)), standard(1, (1.02, 1000)), injection(5)]
    series = evaluated(one_level(rt_update=update), *runs)
    assert series.results[-1].compounds[0].nominal_rt_min == pytest.approx(time)


def test_missing_compounds_move_with_their_neighbours():
    keys = {"rt_update": "replace", "rt_update_missing": True}
    method = method_of({}, {}, {}, {}, {}, calibration=keys)
    series = evaluated(method, standard(1, (2.02, 1), (4.08, 1)))
    assert list(series.latest.retention_times.values()) == pytest.approx(
        [1.01, 2.02, 3.05, 4.08, 5.1]
    )


def test_the_basis_changes_with_the_calibrations_keys_alone():
    def basis(*compound, **sections):
        return initial_calibration(method_of({"levels": levels([1])}, *compound, **sections)).basis

    assert basis({}) == basis({"multiplier": 2, "window_min": 1}, acquisition={"run_time_min": 3})
    assert len({basis({}), basis({"rt_min": 3}), basis({"levels": levels([2])})}) == 3


def test_a_calibration_keeps_its_revision_until_it_changes():
    method = one_level(1000)
    start = initial_calibration(method).model_copy(update={"revision": 4})
    series = evaluated(method, injection(5), standard(1, 900), start=start)
    assert [result.calibration.revision for result in series.results] == [4, None]


RUNS = st.builds(
    injection,
    st.one_of(st.none(), st.integers(1, 2000)),
    st.just(5),
    type=st.sampled_from(["standard", "standard", "sample", "qc", "blank"]),
    level=st.integers(1, 2),
    state=st.sampled_from(["complete", "complete", "aborted"]),
)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(RUNS, max_size=10), st.sampled_from(MODES))
def test_run_by_run_from_stored_results_equals_all_at_once(runs, mode):
    method = method_of({"levels": levels([1, 2])}, calibration={"mode": mode})
    start, stored = initial_calibration(method), []
    for run in runs:
        series = Series(method, start, [Result.model_validate_json(text) for text in stored])
        series.add(run)
        series.settle(runs.__getitem__, finished=False)
        stored = [result.model_dump_json() for result in series.results]
    series = Series(method, start, [Result.model_validate_json(text) for text in stored])
    series.settle(runs.__getitem__, finished=True)
    bare = [r.model_copy(update={"calibration": None}) for r in series.results]
    at_once = assign_calibrations(method, start, bare, finished=True)
    assert not any(result.provisional for result in series.results)
    assert series.latest == at_once.latest
    for result, calibration in zip(series.results, at_once.used, strict=True):
        assert result.run.sample.type == "blank" or result.calibration == calibration


def test_every_stage_is_reached_through_process():
    """Detection limits and amount limits are applied around the quantitation."""
    time_s = np.arange(1800) / 10
    peaks = sum(100 * np.exp(-0.5 * (time_s - at) ** 2) for at in (60, 120))
    signal = Signal(
        "uv", "mAU", time_s / 60, peaks + np.random.default_rng(1).normal(0, 0.05, 1800)
    )
    level = {"levels": [{"amount": 1, "response": 250}]}
    compounds = [
        {"name": "a", "rt_min": 1, **level},
        {"name": "b", "rt_min": 2, **level, "amount_low": 5},
    ]
    result = process(signal, Method(compounds=compounds, suitability={}))
    (kept, dropped), figures = result.compounds, result.signals[0].peaks[0].suitability
    assert 0 < figures.detection_limit < figures.quantitation_limit < kept.amount
    assert not dropped.found
