from functools import partial

import pytest

from chromd.engine.calibration.updating import initial_calibration
from chromd.engine.identification.amount_limits import within_amount_limits
from chromd.engine.identification.matching import identify
from chromd.engine.method import Method
from chromd.engine.quantitation.amounts import quantify
from chromd.engine.result import RunInfo
from chromd.engine.sample import Sample
from support.peak_tables import compound, names_of, run_of

LEVELS = [{"amount": 10, "response": 100}]
METHOD = Method(
    compounds=[
        compound("x", 1, amount_low=1, amount_high=5, levels=LEVELS),
        compound("y", 2, levels=LEVELS),
    ],
    groups=[{"name": "g", "compounds": ["x", "y"]}],
)


def limited(area, kind="sample"):
    run = run_of(a=[(1, area), (2, 100)])
    run = run.model_copy(update={"run": RunInfo(sample=Sample(type=kind))})
    amounts = partial(quantify, method=METHOD, calibration=initial_calibration(METHOD))
    return within_amount_limits(identify(run, METHOD, {}), METHOD, amounts)


@pytest.mark.parametrize(("area", "kind"), [(10, "sample"), (50, "sample"), (90, "standard")])
def test_a_compound_on_its_limits_or_in_a_standard_stays(area, kind):
    assert limited(area, kind).compounds[0].amount == pytest.approx(area / 10)


@pytest.mark.parametrize(("area", "words"), [(9, "0.9, is below"), (51, "5.1, is above")])
def test_outside_its_limits_a_compound_leaves_its_peak_and_its_group(area, words):
    result = limited(area)
    x, _, group = result.compounds
    assert (x.found, x.amount, x.flags) == (False, None, ("outside_amount_limits",))
    assert (names_of(result), group.amount) == ([None, "y"], pytest.approx(10))
    assert words in result.warnings[0]
