import re
import tomllib
from pathlib import Path

import pytest

from chromd.engine.errors import InputError
from chromd.engine.formulas import sheet
from chromd.engine.formulas.calculations import calculate
from chromd.engine.quantitation.records import PeakQuantitation
from chromd.engine.result import Result
from support.judged_runs import in_turn, method_of, peak_at, run_of


def table(name, formula, per="run", more=""):
    return f"[[calculations]]\nname = '{name}'\nformula = '{formula}'\nper = '{per}'\n{more}\n"


def with_peaks(peaks):
    run = run_of()
    signal = run.signals[0].model_copy(update={"peaks": peaks})
    return run.model_copy(update={"signals": [signal], "compounds": []})


def test_calculations_use_each_other_in_any_order():
    method = method_of(
        table("Main", "[caffeine].share")
        + table("share", "area / total", "peak")
        + table("total", "SUM(peaks.area)")
        + table("twice", "2 * amount", "compound")
    )
    result = calculate(run_of(area=60), method)
    assert list(result.custom.items()) == [("Main", 0.6), ("total", 100)]
    assert [peak.custom["share"] for peak in result.signals[0].peaks] == [0.1, 0.6, 0.3]
    assert [row.custom for row in result.compounds] == [{"twice": 10}, {"twice": None}]
    assert result.warnings == ["calculation twice has no value: benzo[a]pyrene was not found"]
    assert Result.model_validate_json(result.model_dump_json()) == result
    assert calculate(result, method) == result


def test_a_calculation_can_be_kept_to_compounds_and_sample_types():
    more = "compounds = ['caffeine']\nsample_types = ['qc']"
    method = method_of(table("bias", "amount - level_amount", "compound", more))
    qc, sample = in_turn(method, [run_of(amount=5.5, type="qc", level=1), run_of()])
    assert [row.custom for row in qc.compounds] == [{"bias": 0.5}, {}]
    assert (qc.warnings, sample.warnings, sample.compounds[0].custom) == ([], [], {})


def test_standards_of_a_level_and_blanks_are_reached_with_their_calculations():
    method = method_of(
        table("net", "[caffeine].area - AVERAGE(BLANKS([caffeine].area))")
        + table("own", "AVERAGE(STANDARDS(net))")
        + table("first", "AVERAGE(STANDARDS(net, 1))")
    )
    levels = [(102, 1), (502, 2), (106, 1), (512, 2)]
    runs = [run_of(area, type="standard", level=level) for area, level in levels]
    runs.insert(1, run_of(7, type="standard", level=1, state="aborted"))
    last = in_turn(method, [run_of(2, type="blank"), *runs])[-1]
    assert last.custom == {"net": 510, "own": 505, "first": 102}


def test_disregarded_peaks_are_in_no_list():
    solvent = peak_at(0.5, 1e6, quantitation=PeakQuantitation(flags=("disregarded",)))
    result = calculate(
        with_peaks([solvent, peak_at(1, 3)]), method_of(table("x", "SUM(peaks.area)"))
    )
    assert result.custom == {"x": 3}


def test_a_sum_over_all_peaks_is_computed_once_for_them_all():
    run = with_peaks([peak_at(place, 1.0) for place in range(2000)])
    result = calculate(run, method_of(table("share", "area / SUM(peaks.area)", "peak")))
    assert {peak.custom["share"] for peak in result.signals[0].peaks} == {1 / 2000}


@pytest.mark.parametrize("allowance", ["MOST_STEPS_OF_FORMULA", "MOST_STEPS_OF_RUN"])
def test_running_out_of_steps_cannot_be_hidden(monkeypatch, allowance):
    monkeypatch.setattr(sheet, allowance, 500)
    run = with_peaks([peak_at(place, 1.0) for place in range(200)])
    result = calculate(run, method_of(table("x", "IFERROR(SUM(peaks.area * 2), 0)")))
    assert result.custom == {"x": None}
    assert "more than 500 steps" in result.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("a", "b") + table("b", "a + 1"), "circle: "),
        (table("a", "SUM(peaks.a)", "peak"), "circle: a -> a"),
        (table("a", "tailng", "peak"), "did you mean 'tailing'?"),
        (table("a", "[cafeine].area"), "did you mean 'caffeine'?"),
        (table("a", "caffeine"), "as in [caffeine].area"),
        (table("a", "area"), "belongs to a compound or peak"),
        (table("a", "skew", "peak"), "add [suitability]"),
        (table("a", "noise.astm"), "add [suitability]"),
        (table("a", "corrected_area", "peak"), "add [electrophoresis]"),
        (table("a", "sample.lot"), "sample.custom.lot"),
        (table("a", "SUM(REPLICATES(SUM(BLANKS(1))))"), "use a calculation"),
        (table("Area", "1"), "in use already"),
        (table("a", "1") + table("A", "2"), "calculations[2].name"),
        (table("a b", "1"), "letters, digits"),
    ],
)
def test_a_bad_calculation_is_refused_when_the_method_loads(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        method_of(text)


@pytest.mark.parametrize("page", ["calculations.md", "limits.md"])
def test_the_manuals_examples_load_and_run(page):
    text = (Path(__file__).parents[3] / "docs" / page).read_text()
    examples = "".join(re.findall(r"```toml\n(.*?)```", text, re.DOTALL))
    assert tomllib.loads(examples)
    run = run_of(amount=50, custom={"water_percent": 2.0})
    (result,) = in_turn(method_of("[suitability]\n" + examples), [run])
    assert result.verdict if page == "limits.md" else result.custom
