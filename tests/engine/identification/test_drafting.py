from itertools import pairwise

from hypothesis import given, settings
from hypothesis import strategies as st

from chromd.engine.identification.drafting import Entry, draft_compounds, peaks_to_name
from support.peak_tables import identified, run_of, times_of


def drafted(run, peaks):
    entries = [Entry(peak, f"c{number}", 1) for number, peak in enumerate(peaks)]
    return list(draft_compounds(entries, run.signals[0], [], name_signal=False))


@settings(derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([0, 1e-5, 0.003, 0.04, 0.3, 7]), min_size=1), st.floats(0, 500))
def test_windows_stay_apart_and_each_finds_its_own_peak(gaps, start):
    run = run_of(a=[start + sum(gaps[: n + 1]) for n in range(len(gaps))])
    peaks = peaks_to_name(run.signals[0], 0)
    result = identified(run, *drafted(run, peaks))
    assert times_of(result) == [peak.rt_min for peak in peaks]
    assert all(a.window_end_min < b.window_start_min for a, b in pairwise(result.compounds))


def test_a_window_keeps_clear_of_an_unnamed_peak_unless_that_is_tiny():
    run = run_of(a=[(9.9, 1), (10, 100), (10.1, 20)])
    [table] = drafted(run, run.signals[0].peaks[1:2])
    assert (table["window_before_min"], table["window_after_min"]) == (0.25, 0.045)
