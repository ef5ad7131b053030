import re

import numpy as np
import pytest

from chromd.engine.errors import InputError
from chromd.engine.limits.verdict import judge
from support.judged_runs import in_turn, method_of, run_of

TAILING = "value = 'tailing'; compound = 'caffeine'; upper = '2.0'"
RSD = "value = 'area'; compound = 'caffeine'; statistic = 'rsd'; upper = '1.0'"


def limits(*tables, more=""):
    return method_of("".join(f"[[limits]]\n{t}\n".replace("; ", "\n") for t in tables) + more)


def check_of(table, run):
    (check,) = judge(run, limits(table)).verdict.checks
    return check


@pytest.mark.parametrize(
    ("bound", "value", "rounded", "status"),
    [
        ("lower = '98.0'", 98.03, "98.0", "pass"),
        ("lower = '98.0'", 97.92, "97.9", "fail"),
        ("lower = '98.0'", 97.95, "98.0", "pass"),
        ("upper = '101.5'", 101.55, "101.6", "fail"),
        ("upper = '101.5'", 101.46, "101.5", "pass"),
        ("upper = 101.5", 101.45, "101.5", "pass"),
        ("upper = '0.02'", 0.025, "0.03", "fail"),
        ("upper = '0.02'", 0.015, "0.02", "pass"),
        ("upper = '0.02'", 0.023, "0.02", "pass"),
        ("upper = '0.0003'", 0.00035, "0.0004", "fail"),
        ("upper = '0.0003'", 0.00025, "0.0003", "pass"),
        ("upper = '0.0003'", 0.00028, "0.0003", "pass"),
        ("upper = '0.10'", 0.14, "0.14", "fail"),
        ("upper = 0.10; decimals = 2", 0.14, "0.14", "fail"),
        ("upper = 3", 3.49, "3", "pass"),
        ("upper = '2.0'; inclusive = false", 1.96, "2.0", "fail"),
        ("lower = 10; upper = 20", 30, "30", "fail"),
        ("lower = 10; upper = 20; warning_upper = 18", 19, "19", "warning"),
        ("upper = '1/3'", 0.34, "0.34", "fail"),
    ],
)
def test_a_value_is_rounded_as_its_bound_is_written(bound, value, rounded, status):
    check = check_of(f"value = 'amount'; compound = 'caffeine'; {bound}", run_of(amount=value))
    assert (check.rounded, check.status, check.value) == (rounded, status, value)


def test_a_bound_that_may_have_lost_its_zeros_gives_no_clean_pass():
    check = check_of("value = 'amount'; compound = 'caffeine'; upper = 0.10", run_of(amount=0.14))
    assert check.status != "pass"


def test_a_check_stands_alone():
    check = check_of(TAILING, run_of(tailing=2.31))
    assert check.message == "caffeine: tailing 2.3 is above 2.0"
    assert (check.subject, check.figure, check.upper) == ("caffeine", "tailing", 2.0)
    assert check.action == "flag"


def test_the_worst_status_and_the_strongest_action_win():
    absent = "value = 'area'; compound = 'benzo[a]pyrene'; upper = 5; action = 'stop'"
    verdict = judge(run_of(tailing=3), limits(TAILING + "; action = 'repeat'", absent)).verdict
    assert (verdict.status, verdict.action) == ("fail", "stop")
    assert verdict.checks[1].message.endswith("evaluated: benzo[a]pyrene was not found")
    check = check_of(absent + "; not_evaluated_action = 'flag'", run_of())
    assert (check.status, check.action, check.upper) == ("not_evaluated", "flag", 5)


@pytest.mark.parametrize(
    ("table", "statuses"),
    [
        ("value = 'area'; per = 'unknown_peak'; upper = 20", ["pass", "fail"]),
        ("value = 'resolution_ep'; per = 'peak'; lower = 3", ["pass", "fail"]),
        ("value = 'plates_ep'; per = 'peak'; lower = 3", ["not_evaluated"] * 3),
        ("value = 'amount'; per = 'compound'; upper = 9", ["pass", "not_evaluated"]),
        ("value = 'found'; per = 'compound'", ["pass", "fail"]),
        ("value = 'area'; per = 'peak'; signal = 'fid'; upper = 1", ["not_evaluated"]),
        ("value = 'SUM(peaks.area)'; lower = 140", ["pass"]),
        ("value = 'SUM(peaks.area)'", ["not_evaluated"]),
        ("value = '1'; upper = 'sample.amount'", ["not_evaluated"]),
    ],
)
def test_subjects(table, statuses):
    assert [check.status for check in judge(run_of(), limits(table)).verdict.checks] == statuses


@pytest.mark.parametrize(
    ("per", "kind", "status"),
    [
        ("peak", "sample", "not_evaluated"),
        ("peak", "blank", "pass"),
        ("unknown_peak", "qc", "pass"),
    ],
)
def test_a_run_without_peaks(per, kind, status):
    run = run_of(type=kind)
    signals = [run.signals[0].model_copy(update={"peaks": []})]
    empty = run.model_copy(update={"signals": signals, "compounds": []})
    assert check_of(f"value = 'area'; per = '{per}'; upper = 1", empty).status == status


def test_a_limit_for_other_samples_gives_no_verdict():
    method = limits(TAILING + "; sample_types = ['standard']; levels = [2]")
    runs = [run_of(level=2), run_of(type="standard", level=1), run_of(type="standard", level=2)]
    assert [bool(result.verdict) for result in in_turn(method, runs)] == [False, False, True]


def test_a_provisional_amount_calls_for_no_action_but_its_tailing_does():
    more = "[[calculations]]\nname = 'assay'\nformula = '[caffeine].amount * 20'\n"
    stop = "; action = 'stop'"
    method = limits("value = 'assay'; upper = 50" + stop, TAILING + stop, more=more)
    run = run_of(tailing=3).model_copy(update={"provisional": True})
    checks = judge(run, method).verdict.checks
    assert [(c.status, c.action) for c in checks] == [("fail", None), ("fail", "stop")]


def test_replicates_are_judged_at_the_last_of_each_line():
    areas = [99, 100, 101, 190, 200, 210]
    runs = [run_of(area, place=(at % 3 + 1, 3)) for at, area in enumerate(areas)]
    values = [r.verdict and r.verdict.checks[0].value for r in in_turn(limits(RSD), runs)]
    assert values == [None, None, pytest.approx(1), None, None, pytest.approx(5)]


def test_repeated_and_aborted_injections_are_left_out():
    runs = [
        run_of(5, tailing=3, place=(1, 4)),
        run_of(99, place=(1, 4)),
        run_of(7, place=(2, 4), state="aborted"),
        run_of(100, place=(3, 4)),
        run_of(9, tailing=3, place=(4, 4)),
        run_of(101, place=(4, 4)),
    ]
    method = limits(TAILING + "; action = 'repeat'", RSD, RSD + "; min_replicates = 4")
    _, rsd, strict = in_turn(method, runs)[-1].verdict.checks
    assert rsd.message == "caffeine: RSD of area 1.0 is at most 1.0 (3 of 4 replicates)"
    assert strict.status == "not_evaluated"


def test_a_replicate_that_lacks_the_compound_is_not_passed_over():
    runs = [run_of(place=(at, 3)) for at in (1, 2, 3)]
    runs[0] = runs[0].model_copy(update={"compounds": []})
    verdict = in_turn(limits(RSD), runs)[-1].verdict
    assert verdict.status == "not_evaluated"
    assert "in injection 1, caffeine was not found" in verdict.checks[0].message


def test_the_largest_permitted_rsd_follows_the_number_of_injections():
    areas = [99.4, 100, 100.6, 100]
    runs = [run_of(area, place=(at, 4)) for at, area in enumerate(areas, 1)]
    (check,) = in_turn(limits(RSD.replace("'1.0'", "'MAXRSD(2.0)'")), runs)[-1].verdict.checks
    assert (check.upper, check.status) == (0.59, "pass")
    assert check.value == pytest.approx(np.std(areas, ddof=1))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("value = 'tailing'; upper = 2", "compound = NAME"),
        ("value = 'tailing'; compound = 'caffeine'", "needs a bound"),
        (TAILING.replace("caffeine", "cafeine"), "did you mean 'caffeine'?"),
        (TAILING + "; lower = 3", "lower (3) should not be above upper (2.0)"),
        (TAILING + "; lower = true", "should be a number"),
        (TAILING + "; lower = nan", "lower"),
        (TAILING + "; lower = '1,5'", "limits[1].lower: unexpected ','"),
        (TAILING + "; per = 'peak'", "remove one"),
        ("value = 'area'; per = 'group'; upper = 1", "no [[groups]]"),
        ("value = 'signal_to_noise_usp'; per = 'peak'; lower = 10", "add [suitability]"),
    ],
)
def test_a_bad_limit_is_refused_when_the_method_loads(table, message):
    with pytest.raises(InputError, match=re.escape(message)):
        limits(table)


def test_a_method_keeps_its_bounds_digits_when_written_and_read():
    method = limits(TAILING + "; lower = 1; warning_upper = 1.5")
    assert type(method).model_validate_json(method.model_dump_json()).limits == method.limits
