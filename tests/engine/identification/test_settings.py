from pathlib import Path

import pytest

from chromd.engine import InputError
from chromd.engine.method import Method, parse_method

X = '[[compounds]]\nname = "x"\nrt_min = 2\n'
G = '[[groups]]\nname = "g"\n'


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (X + X, r"compounds\[2\].name: 'x' is taken"),
        (X + '[[groups]]\nname = "x"\ncompounds = ["x"]', r"groups\[1\].name: 'x' is taken"),
        ('[[compounds]]\nname = "x"', "rt_min or rrt is required"),
        (X + "rrt = 0.5", "name its reference"),
        (X + 'rrt = 1\n[identification]\nrrt_reference = "x"', "and no rrt"),
        (X + '[identification]\nrrt_reference = "xx"', "did you mean 'x'"),
        (X + "rrt = 1\nis_time_reference = true", "a time reference needs"),
        (X + "window_min = 0", "no width"),
        (X + "window_min = -1", "window_min"),
        (X + "window_min = true", "window_min"),
        (X + "window_min = 1\nwindow_before_min = 1\nwindow_after_min = 1", "leave out its width"),
        (X + "amount_low = 2\namount_high = 1", "amount_low is above"),
        (X + 'signal = "a"\nqualifiers = [{signal = "a", ratio_percent = 5}]', "of their own"),
        (X + 'qualifiers = [{signal = "a", ratio_percent = true}]', "ratio_percent"),
        (G, "either compounds or ranges_min"),
        (G + "ranges_min = [[2, 1]]", "end after it starts"),
        (X + G + 'compounds = ["x", "x"]', "listed twice"),
        (X + G + 'compounds = ["y"]', "no compound 'y'"),
        ("[identification]\nwindow_percent = 0", "must be above 0"),
        ('[identification]\ndetectors = {a = ["s"], b = ["s"]}', "listed twice"),
    ],
)
def test_a_bad_method_is_refused_when_it_loads(text, complaint):
    with pytest.raises(InputError, match=complaint):
        parse_method(text, Path("m.toml"))


def test_the_manuals_examples_load_and_survive_storage():
    page = (Path(__file__).parents[3] / "docs" / "identification.md").read_text()
    examples = [block.partition("```")[0] for block in page.split("```toml\n")[1:]]
    assert examples
    for example in examples:
        method = parse_method(example, Path("m.toml"))
        assert Method.model_validate_json(method.model_dump_json()) == method
