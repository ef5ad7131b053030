import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chromd.engine.suitability.replicates import Statistics, largest_permitted_rsd, summarize


@pytest.mark.parametrize(
    ("margin", "row"),
    [
        (2.0, [0.41, 0.59, 0.73, 0.85]),
        (2.5, [0.52, 0.74, 0.92, 1.06]),
        (3.0, [0.62, 0.89, 1.10, 1.27]),
    ],
)
def test_the_permitted_rsd_is_the_pharmacopoeias_table(margin, row):
    assert [round(largest_permitted_rsd(margin, n), 2) for n in (3, 4, 5, 6)] == row


def test_the_table_is_not_extrapolated():
    assert largest_permitted_rsd(2, 2) is None
    assert round(largest_permitted_rsd(2, 10), 2) == 0.85
    with pytest.raises(ValueError, match="upper limit of content"):
        largest_permitted_rsd(0, 6)


def test_six_values_have_the_manuals_t_of_2_571():
    found = summarize([1, 2, 3, None, 4, 5, 6])
    assert (found.count, found.mean, found.minimum, found.maximum) == (6, 3.5, 1, 6)
    assert found.sd == pytest.approx(3.5**0.5)
    assert found.rsd_percent == pytest.approx(100 / 3.5**0.5)
    assert found.standard_error == pytest.approx((3.5 / 6) ** 0.5)
    assert found.confidence_interval == pytest.approx(2.571 * (3.5 / 6) ** 0.5, rel=2e-4)


def test_what_takes_more_values_is_none():
    assert summarize([None]) == Statistics(0)
    assert summarize([2]) == Statistics(1, 2, 2, 2)
    assert summarize([-1, 1]).rsd_percent is None
    assert summarize([-9, -11]).rsd_percent == pytest.approx(10 * 2**0.5)
    with pytest.raises(ValueError, match="finite"):
        summarize([1, math.nan])


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(st.integers(-1000, 1000), min_size=2, max_size=12))
def test_a_large_offset_leaves_the_deviation_as_it_is(values):
    assert summarize([v + 1e12 for v in values]).sd == pytest.approx(summarize(values).sd)
