import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from chromd.drivers.averaging import ScanAverager


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.integers(1, 12), st.lists(st.integers(1, 30), min_size=1, max_size=12))
def test_means_do_not_depend_on_how_scans_arrive(factor, sizes):
    averager, first, means = ScanAverager(10, factor), 0, []
    for size in sizes:
        scans = np.arange(first, first + size, dtype=float)[:, None]
        if samples := averager.add(first, scans, np.zeros(size, np.uint16)):
            means += samples.values[:, 0].tolist()
        first += size
    assert means == [k * factor + (factor - 1) / 2 for k in range(first // factor)]


def test_a_sample_that_lacks_a_scan_is_left_out():
    averager = ScanAverager(1, 4)
    assert averager.add(0, np.ones((6, 1)), np.zeros(6, np.uint16)).time_s.tolist() == [0]
    assert averager.add(7, np.ones((5, 1)), np.zeros(5, np.uint16)).time_s.tolist() == [2]


def test_a_contact_shorter_than_a_sample_shows_but_a_glitch_does_not():
    levels = np.full(1200, 0b100, np.uint16)
    levels[250:270] = levels[610] = levels[950:] = 0
    samples = ScanAverager(1, 200, (2,)).add(0, np.ones((1200, 1)), levels)
    assert samples.digital.tolist() == [4, 0, 4, 4, 0, 0]
