from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chromd.engine.reports.labels import FURTHEST_SHIFT, place_labels


def test_labels_with_room_stay_and_neighbours_share_the_move():
    assert place_labels([80, 32, 30], 10, 100) == pytest.approx({0: 80, 1: 36, 2: 26})


def test_in_a_crowd_the_most_important_are_kept():
    assert set(place_labels([50] * 20, 10, 100)) == {0, 1, 2}


@settings(derandomize=True, deadline=None)
@given(st.lists(st.floats(0, 200), max_size=40))
def test_labels_keep_their_order_and_never_touch(wishes):
    places = place_labels(wishes, 10, 200)
    centres = [places[i] for i in sorted(places, key=lambda i: (wishes[i], i))]
    assert all(b - a > 10 - 1e-9 for a, b in pairwise([-5, *centres, 205]))
    assert all(abs(places[i] - wishes[i]) <= 10 * FURTHEST_SHIFT for i in places)
