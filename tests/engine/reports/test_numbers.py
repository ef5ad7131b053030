import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chromd.engine.reports.numbers import aligned_column, any_value, fixed, significant

FINITE = st.floats(-1e300, 1e300)


@pytest.mark.parametrize(
    ("value", "decimals", "text"),
    [
        (101.45, 1, "101.5"),
        (2.5, 0, "3"),
        (-0.0001, 2, "0.00"),
        (None, 2, "–"),
        (1e20, 1, "1.00000e+20"),
    ],
)
def test_pages_round_half_up_as_limits_do(value, decimals, text):
    assert fixed(value, decimals).text == text


@settings(derandomize=True, deadline=None)
@given(st.lists(FINITE, min_size=1, max_size=5))
def test_no_value_in_a_column_shows_fewer_than_three_digits(values):
    for cell, value in zip(aligned_column("", values).cells, values, strict=True):
        assert cell.number == value
        assert float(cell.text) == pytest.approx(value, rel=5.1e-3, abs=0)
        assert float(significant(value).text) == pytest.approx(value, rel=5.1e-6, abs=0)


def test_a_formula_gives_numbers_truths_and_text():
    cells = map(any_value, [3.0, 1 / 3, True, "7"])
    assert [(c.text, c.number) for c in cells] == [
        ("3", 3),
        ("0.333333", 1 / 3),
        ("TRUE", None),
        ("7", None),
    ]
