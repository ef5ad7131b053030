import pytest

from chromd.engine.result import Result
from support.peak_tables import run_of
from support.standards import injection, levels, method_of, quantified

LINE = {"levels": levels([1, 10], [100, 1000])}
HALF = {"levels": levels([1, 10], [50, 500])}
ISTD = {"is_istd": True, "levels": levels([2, 2], [400, 400])}


def column(result, key):
    return [getattr(row, key) for row in result.compounds]


def peaks(result, key):
    return [getattr(peak, key) for peak in result.signals[0].peaks]


def test_estd_applies_every_factor_and_gives_the_percent_form():
    method = method_of({**LINE, "multiplier": 2, "unit": "mg"}, quantitation={"multiplier": 3})
    run = injection(500, multipliers=(5, 7), divisors=(2, 4), dilution=10, amount=2000)
    result = quantified(method, run)
    (row,) = result.compounds
    assert (row.curve_amount, row.amount, row.amount_percent) == pytest.approx((5, 1312.5, 65.625))
    assert (row.unit, row.calculation, row.curve, result.warnings) == ("mg", "estd", "a", [])
    assert peaks(result, "amount") == [row.amount]


def test_heights_can_be_the_response():
    method = method_of({**LINE, "response": "height"})
    assert column(quantified(method, injection((1, 9999, 300))), "amount") == pytest.approx([3])


def test_istd_cancels_the_injection_volume_and_scales_with_what_was_added():
    method = method_of({**LINE, "istd": "b"}, ISTD, HALF)
    result = quantified(method, injection(250, 200, 250))
    assert column(result, "amount") == pytest.approx([5, 2, 5])
    assert column(result, "calculation") == ["istd", "added", "estd"]
    assert column(result, "norm_percent") == [pytest.approx(50), None, pytest.approx(50)]
    result = quantified(method, injection(250, 200, 250, istd_amount=6, amount=60))
    assert (result.compounds[0].amount, result.compounds[0].amount_percent) == pytest.approx(
        (15, 25)
    )


def test_a_second_internal_standard_takes_its_amount_from_its_own_field():
    method = method_of({**LINE, "istd": "c"}, ISTD, ISTD)
    assert quantified(method, injection(500, 1, 400, istd_amount=8)).compounds[
        0
    ].amount == pytest.approx(5)
    run = injection(500, 1, 400, custom={"C": 4})
    assert quantified(method, run).compounds[0].amount == pytest.approx(10)


def test_without_its_internal_standard_a_compound_has_no_amount_and_nothing_a_norm_percent():
    result = quantified(method_of({**LINE, "istd": "b"}, ISTD, HALF), injection(250, None, 250))
    assert (result.compounds[0].amount, result.compounds[0].flags) == (None, ("istd_not_found",))
    assert column(result, "norm_percent") == [None] * 3
    assert "a: no amount, as the internal standard is not found" in result.warnings


def test_fixed_factors_go_either_way_and_through_an_internal_standard():
    method = method_of(
        {"amount_per_response": 0.5},
        {"response_per_amount": 0.5},
        {"amount_per_response": 3, "istd": "d"},
        {"is_istd": True},
    )
    run = injection(10, 10, 10, 5, istd_amount=7)
    assert column(quantified(method, run), "amount") == pytest.approx([5, 20, 42, 7])
    assert quantified(method, injection(10, 10, 10, 5)).compounds[2].flags == ("no_istd_amount",)


@pytest.mark.parametrize(("with_factors", "expected"), [(True, [50, 150]), (False, [25, 75])])
def test_norm_percent_weighs_each_response_by_its_factor(with_factors, expected):
    method = method_of(LINE, HALF, quantitation={"norm_percent_with_factors": with_factors})
    result = quantified(method, injection(200, 300, 500, dilution=2))
    assert column(result, "norm_percent") == pytest.approx(expected)
    assert (
        column(result, "area_percent")
        == column(result, "height_percent")
        == pytest.approx([20, 30])
    )


def test_norm_percent_is_given_over_all_signals_and_within_each():
    method = method_of(LINE, LINE, {**LINE, "signal": "fld"})
    result = quantified(method, run_of(uv=[(1, 100), (2, 300)], fld=[(3, 600)]))
    assert column(result, "norm_percent") == pytest.approx([10, 30, 60])
    assert column(result, "signal_norm_percent") == pytest.approx([25, 75, 100])


def test_a_borrowed_curve_takes_the_corrected_response_even_if_its_owner_is_absent():
    method = method_of({**LINE, "unit": "mg"}, {"using_compound": "a", "correction_factor": 1.5})
    row = quantified(method, injection(None, 200)).compounds[1]
    assert (row.amount, row.unit, row.curve) == (pytest.approx(3), "mg", "a")


@pytest.mark.parametrize("rule", [{"using_compound": "a"}, {"response_per_amount": 100}])
def test_unknown_and_uncalibrated_peaks_follow_their_signals_rule(rule):
    method = method_of(LINE, {}, quantitation={"unknowns": {**rule, "multiplier": 2}})
    result = quantified(method, run_of(uv=[(1, 400), (2, 100), (5, 200)], fld=[(7, 100)]))
    assert peaks(result, "amount") == pytest.approx([4, 2, 4])
    assert column(result, "norm_percent") == pytest.approx([40, 20])
    assert result.signals[1].peaks[0].amount is None


def test_unknowns_use_the_internal_standard_of_the_compound_they_borrow_from():
    method = method_of(
        {**LINE, "istd": "b"}, ISTD, quantitation={"unknowns": {"using_compound": "a"}}
    )
    result = quantified(method, injection(250, 200, 100, 10))
    assert peaks(result, "amount") == pytest.approx([5, 2, 2, 0.2])
    assert [warning[:44] for warning in result.warnings] == [
        "uv: 1 unknown peak: the amount is extrapolat"
    ]


def test_related_substances_by_normalisation():
    """Solvent, main peak, an impurity that responds at half strength, a reagent and two traces."""
    method = method_of(
        {"rt_min": 2},
        {"rt_min": 3, "correction_factor": 2},
        {"rt_min": 4, "disregard": True},
        quantitation={"disregard": [{"start_min": 0, "end_min": 1.5}], "reporting_threshold": 0.05},
    )
    result = quantified(method, injection(50000, 9889, 50, 700, 5, 6))
    counted = [None, 9889, 100, None, None, 6]
    assert peaks(result, "area_percent") == [a and pytest.approx(100 * a / 9995) for a in counted]
    assert result.signals[0].peaks[4].quantitation.flags == ("below_threshold",)
    assert column(result, "flags") == [(), (), ("disregarded",)]


def test_a_threshold_on_amounts_keeps_small_peaks_out_of_sums():
    method = method_of(
        LINE,
        LINE,
        groups=[{"name": "total", "compounds": ["a", "b"]}],
        quantitation={"reporting_threshold": 0.5, "reporting_threshold_of": "amount"},
    )
    result = quantified(method, injection(300, 40))
    assert column(result, "amount") == pytest.approx([3, 0.4, 3])
    assert (column(result, "flags"), result.warnings) == ([(), ("below_threshold",), ()], [])


def test_a_calibrated_group_shares_its_amount_by_response():
    method = method_of({}, {}, groups=[{"name": "isomers", "compounds": ["a", "b"], **LINE}])
    result = quantified(method, injection(200, 600))
    assert column(result, "amount") == pytest.approx([2, 6, 8])
    assert column(result, "norm_percent") == pytest.approx([25, 75, 100])


def test_a_peak_group_has_its_own_curve_or_the_sum_of_its_peaks():
    group = {"name": "late", "ranges_min": [[1.5, 9]]}
    run = injection(100, 200, 300)
    assert quantified(method_of(groups=[group | HALF]), run).compounds[0].amount == pytest.approx(
        10
    )
    method = method_of(LINE, groups=[group], quantitation={"unknowns": {"using_compound": "a"}})
    row = quantified(method, run).compounds[1]
    assert (row.amount, row.calculation) == (pytest.approx(5), "sum")


@pytest.mark.parametrize(
    ("other", "flag"), [({}, "incomplete"), ({**LINE, "unit": "g"}, "mixed_units")]
)
def test_a_group_has_no_sum_that_would_be_wrong(other, flag):
    method = method_of(LINE, other, groups=[{"name": "total", "compounds": ["a", "b"]}])
    row = quantified(method, injection(200, 600)).compounds[2]
    assert (row.amount, row.flags) == (None, (flag,))


def test_a_compound_that_is_not_found_has_no_amount():
    assert column(quantified(method_of(LINE), injection(None, 5)), "amount") == [None]


def test_a_qc_reports_its_recovery():
    result = quantified(method_of(LINE), injection(980, type="qc", level=2, dilution=5))
    assert column(result, "recovery_percent") == pytest.approx([98])


def test_absurd_factors_give_no_number():
    result = quantified(method_of(LINE), injection(500, multipliers=(1e300, 1e300)))
    assert column(Result.model_validate(result.model_dump()), "flags") == [("overflow",)]


def test_a_misspelt_signal_is_pointed_out():
    method = method_of(quantitation={"unknowns": {"signal": "uw", "amount_per_response": 1}})
    assert "did you mean 'uv'?" in quantified(method, injection(5)).warnings[0]
