import re
from pathlib import Path

import pytest

from chromd.engine.errors import InputError
from chromd.engine.method import parse_method

A = '[[compounds]]\nname = "a"\nrt_min = 1\n'
ISTD = '[[compounds]]\nname = "is"\nrt_min = 2\nis_istd = true\n'
LEVEL = "levels = [{amount = 1, response = 2}]\n"
DOCS = Path(__file__).parents[3] / "docs"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (A + 'curve = "log"\norigin = "force"', "cannot meet the origin"),
        (A + "levels = [{response = 2}]", "levels[1]: amount is required"),
        (A + "levels = [{amount = -1}]", "levels[1].amount"),
        (A + LEVEL + 'weight = "user"', "a weight in each level"),
        (A + 'istd = "iss"\n' + ISTD, "did you mean 'is'?"),
        (A + LEVEL + 'istd = "is"\n' + ISTD, "in level 1 of 'is'"),
        (ISTD + 'istd = "is"', "cannot have one of its own"),
        (A + "istd_amount = 1", "belongs to the compound with is_istd"),
        (A + 'curve = "piecewise"\n[calibration]\namounts = "variable"', "needs fixed amounts"),
        (A + "levels = [{amount = 1, sample_amount = 2}]", "sample_amount needs"),
        ('[calibration]\nmode = "bracketing"\nresponse_update = "average"', "leave out"),
        (A + LEVEL + "amount_per_response = 2", "each give the amount"),
        (A + 'using_compound = "a"', "no compound 'a' has levels or a fixed factor"),
        ("[quantitation.unknowns]\nmultiplier = 2", "is required"),
        ("[[quantitation.unknowns]]\namount_per_response = 2\n" * 2, "the same signal"),
        ("[quantitation]\ndisregard = [{start_min = 2, end_min = 1}]", "must be after"),
    ],
)
def test_a_method_that_cannot_work_is_refused_when_it_loads(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse_method(text, Path("method.toml"))


@pytest.mark.parametrize("page", ["calibration.md", "quantitation.md"])
def test_the_documented_methods_load_and_survive_being_stored(page):
    examples = re.findall(r"```toml\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)
    assert examples
    for text in examples:
        method = parse_method(text, Path("method.toml"))
        assert method.model_validate(method.model_dump()).model_dump() == method.model_dump()
