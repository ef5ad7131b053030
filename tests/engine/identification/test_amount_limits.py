import pytest

from chromd.engine.identification.amount_limits import within_amount_limits
from chromd.engine.identification.matching import identify
from chromd.engine.method import Method
from chromd.engine.result import RunInfo
from chromd.engine.sample import Sample
from support.peak_tables import compound, names_of, run_of

METHOD = Method(
    compounds=[compound("x", 1, amount_low=1, amount_high=5), compound("y", 2)],
    groups=[{"name": "g", "compounds": ["x", "y"]}],
)


def a_tenth_of_the_area(result):
    rows = [r.model_copy(update={"amount": r.area and r.area / 10}) for r in result.compounds]
    return result.model_copy(update={"compounds": rows})


def limited(area, kind="sample"):
    run = run_of(a=[(1, area), (2, 100)])
    run = run.model_copy(update={"run": RunInfo(sample=Sample(type=kind))})
    return within_amount_limits(identify(run, METHOD, {}), METHOD, a_tenth_of_the_area)


@pytest.mark.parametrize(("area", "kind"), [(10, "sample"), (50, "sample"), (90, "standard")])
def test_a_compound_on_its_limits_or_in_a_standard_stays(area, kind):
    assert limited(area, kind).compounds[0].amount == area / 10


@pytest.mark.parametrize(("area", "words"), [(9, "0.9, is below"), (51, "5.1, is above")])
def test_outside_its_limits_a_compound_leaves_its_peak_and_its_group(area, words):
    result = limited(area)
    x, _, group = result.compounds
    assert (x.found, x.amount, x.flags) == (False, None, ("outside_amount_limits",))
    assert (names_of(result), group.amount) == ([None, "y"], 10)
    assert words in result.warnings[0]
