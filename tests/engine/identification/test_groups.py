import pytest

from support.peak_tables import compound, identified, run_of

RUN = run_of(a=[(1, 1), (2, 2), (3, 4), (5, 8), (7, 16)], b=[(4, 32)])


def test_a_compound_group_sums_the_members_that_were_found():
    table = compound("x", 1), compound("y", 3), compound("z", 9)
    groups = [{"name": "g", "compounds": ["y", "x", "z"]}, {"name": "h", "compounds": ["z"]}]
    *_, g, h = identified(RUN, *table, groups=groups).compounds
    assert (g.kind, g.peaks, g.area, g.height) == ("compound_group", (0, 2), 5, 2.5)
    assert (g.flags, h.found, h.area) == (("member_not_found",), False, None)


def test_areas_of_different_signals_are_not_added():
    table = compound("x", 1), compound("y", 4, signal="b")
    *_, g = identified(RUN, *table, groups=[{"name": "g", "compounds": ["x", "y"]}]).compounds
    assert (g.found, g.area, g.flags) == (True, None, ("several_signals",))


@pytest.mark.parametrize(
    ("keys", "area"),
    [
        ({"ranges_min": [(1, 3), (6, 8)]}, 23),
        ({"ranges_min": [(1, 3), (2, 5)]}, 15),
        ({"ranges_min": [(1, 3)], "include_identified": False}, 5),
        ({"ranges_min": [(0, 9)], "signal": "b"}, 32),
        ({"ranges_min": [(0, 9)], "signal": "c"}, None),
        ({"ranges_min": [(8, 9)]}, None),
    ],
)
def test_a_peak_group_counts_each_peak_once_whatever_the_references_say(keys, area):
    reference = compound("ref", 1.7, window_min=1, is_time_reference=True)
    _, group = identified(RUN, reference, groups=[{"name": "g", **keys}]).compounds
    assert (group.kind, group.area, group.found) == ("peak_group", area, area is not None)
