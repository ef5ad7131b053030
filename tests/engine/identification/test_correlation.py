from support.peak_tables import compound, identified, names_of, run_of


def substances(result):
    return [[peak.substance for peak in signal.peaks] for signal in result.signals]


def test_neighbours_in_other_signals_join_compounds_and_each_other():
    result = identified(run_of(a=[1, 2, 3], b=[0.98, 1.01, 2.03, 3.04]), compound("x", 1))
    assert names_of(result, 1) == [None, "x", None, None]
    assert substances(result) == [[1, 2, None], [None, 1, 2, None]]


def test_two_compounds_stay_two():
    result = identified(run_of(a=[1], b=[1]), compound("x", 1), compound("y", 1, signal="b"))
    assert (names_of(result, 1), substances(result)) == (["y"], [[None], [None]])


def test_a_chain_of_neighbours_does_not_outgrow_the_window():
    result = identified(run_of(a=[1], b=[1.02], c=[1.045]), correlation_window_min=0.03)
    assert substances(result) == [[1], [1], [None]]


def test_a_window_of_zero_turns_it_off():
    result = identified(run_of(a=[1], b=[1]), compound("x", 1), correlation_window_min=0)
    assert (names_of(result, 1), substances(result)) == ([None], [[None], [None]])
