import numpy as np
import pytest

from chromd.engine.method import load_method
from chromd.engine.processing import process
from chromd.engine.signals import Signal
from chromd.engine.suitability.noise import measure_range
from support.suitability import result_of
from support.traces import gaussian, noise, times

TIME = times(10)
PEAK = gaussian(TIME, 5, 100)
# Its peak-to-peak noise is 2 and its standard deviation 1, in any range.
SAWTOOTH = (-1.0) ** np.arange(TIME.size)


def span(start, end, **keys):
    return {"start_min": start, "end_min": end, **keys}


def test_white_noise_on_a_slope_has_the_figures_of_theory():
    time = times(50)
    found = measure_range(Signal("uv", "", time, 1e6 + 0.5 * time + noise(time, 0.1)), 0, 50)
    assert found.six_sigma == pytest.approx(0.6, rel=0.01)
    assert found.drift_per_h == pytest.approx(30, rel=1e-3)
    # The mean range of 600 normal values is 6.2 standard deviations, and of 30,000 it is 8.2.
    assert found.astm == pytest.approx(0.62, rel=0.03)
    assert found.peak_to_peak == pytest.approx(0.82, rel=0.1)


def test_six_sigma_allows_for_the_two_parameters_of_the_line():
    values = np.array([1, -1, -1, 1, 1, -1, -1, 1.0])
    found = measure_range(Signal("uv", "", np.arange(8) / 60, values), 0, 1)
    assert (found.six_sigma, found.peak_to_peak) == pytest.approx((6 * (8 / 6) ** 0.5, 2))


@pytest.mark.parametrize(("length", "cycle"), [(1, 0.1), (9.9, 0.1), (10, 1), (60, 1), (61, 10)])
def test_the_astm_cycle_depends_on_the_length_of_the_range(length, cycle):
    time = times(70)
    # A parabola leaves a quarter of the squared length about its line.
    found = measure_range(Signal("uv", "", time, time**2), 1.3, 1.3 + length)
    assert found.astm == pytest.approx(cycle**2 / 4, rel=0.04)


def test_astm_needs_a_minute_and_seven_points_in_a_cycle():
    assert measure_range(Signal("uv", "", TIME, SAWTOOTH), 1, 1.9).astm is None
    slow = measure_range(Signal("uv", "", TIME[::15], SAWTOOTH[::15]), 1, 4)
    assert (slow.astm, slow.wander) == (None, None)


def test_wander_is_the_slow_part_without_drift_or_noise():
    values = SAWTOOTH + 3 * TIME + 5 * np.cos(np.pi * TIME)
    assert measure_range(Signal("uv", "", TIME, values), 0, 8).wander == pytest.approx(10, rel=0.02)


def test_each_peak_takes_the_nearest_range_and_the_signal_the_worst():
    values = gaussian(TIME, 3, 100) + gaussian(TIME, 7, 100)
    values += SAWTOOTH * np.select([TIME < 2.5, TIME > 7.5], [0.01, 0.05])
    result = result_of(TIME, values, noise_ranges=[span(0, 2), span(8, 10)])
    (signal,) = result.signals
    assert result.warnings == []
    assert not signal.noise.automatic
    assert signal.noise.peak_to_peak == pytest.approx(0.1, rel=0.01)
    for peak, sd in zip(signal.peaks, (0.01, 0.05), strict=True):
        assert peak.suitability.signal_to_noise_usp == pytest.approx(100 / sd, rel=0.01)
        assert peak.suitability.signal_to_noise_6_sigma == pytest.approx(100 / 6 / sd, rel=0.01)
        assert peak.suitability.signal_to_noise_ep is None


@pytest.mark.parametrize(
    ("given", "warning"),
    [
        (span(4, 6), "holds a peak at 5.000 min"),
        (span(20, 30), "fewer than 7 samples"),
        (span(8, 30), "is cut to the signal"),
        (span(1, 2, signal="vu"), "'vu' match no signal"),
    ],
)
def test_a_doubtful_range_is_told(given, warning):
    (told,) = result_of(TIME, PEAK + noise(TIME, 0.01), noise_ranges=[given]).warnings
    assert warning in told


def test_automatic_ranges_avoid_peaks_even_those_not_reported():
    values = PEAK + gaussian(TIME, 4, 3) + 0.2 * TIME + noise(TIME, 0.01)
    (signal,) = result_of(TIME, values, method={"integration": {"height_reject": 10}}).signals
    assert signal.noise.automatic
    assert signal.noise.six_sigma == pytest.approx(0.06, rel=0.05)
    assert signal.noise.drift_per_h == pytest.approx(12, rel=0.02)
    assert signal.peaks[0].suitability.signal_to_noise_6_sigma == pytest.approx(100 / 0.06, rel=0.1)
    assert not [r for r in signal.noise.ranges for t in (4, 5) if r.start_min < t < r.end_min]


def test_a_noisy_part_of_the_run_counts_for_its_own_peaks():
    values = gaussian(TIME, 8.5, 100) + noise(TIME, 0.01) * np.where(TIME > 7, 10, 1)
    peaks = result_of(TIME, values, method={"integration": {"height_reject": 10}}).signals[0].peaks
    assert peaks[0].suitability.signal_to_noise_6_sigma == pytest.approx(100 / 0.6, rel=0.1)


def test_automatic_ranges_shorten_where_the_baseline_bends():
    values = PEAK + 0.5 * (TIME - 5) ** 2 + noise(TIME, 0.01)
    (signal,) = result_of(TIME, values).signals
    # In a whole minute the bend alone would give 0.22. Halving stops within twice the noise.
    assert 0.06 <= signal.noise.six_sigma < 0.12


def test_no_noise_gives_no_ratio():
    found = result_of(TIME, PEAK, noise_ranges=[span(0, 2)]).signals[0].peaks[0].suitability
    assert (found.signal_to_noise_usp, found.signal_to_noise_6_sigma) == (None, None)


@pytest.mark.parametrize(
    ("covered", "measured"),
    [
        ((0, 10), (4.53, 5.47)),
        ((4.9, 10), (4.9, 5.84)),
        ((0, 5.1), (4.16, 5.1)),
        ((4.8, 5.3), (4.8, 5.3)),
    ],
)
def test_the_ep_range_is_twenty_widths_within_the_blank(covered, measured):
    time = TIME[slice(*TIME.searchsorted(covered))]
    blank = Signal("uv", "mAU", time, time**2)
    found = result_of(TIME, PEAK, blanks=[blank]).signals[0].peaks[0].suitability
    expected = (measured[1] - measured[0]) ** 2 / 4
    assert found.blank_noise == pytest.approx(expected, rel=0.02)
    assert found.signal_to_noise_ep == pytest.approx(200 / expected, rel=0.02)


def test_the_blank_is_read_around_the_peak_only():
    blank = Signal("uv", "mAU", TIME, SAWTOOTH * np.where(np.abs(TIME - 5) < 0.2, 0.1, 9))
    peaks = result_of(TIME, PEAK, blanks=[blank], blank_widths=5).signals[0].peaks
    assert peaks[0].suitability.signal_to_noise_ep == pytest.approx(1000, rel=0.03)


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"blank_run": "r1"}, "blank run r1 is not at hand"),
        ({"blank_file": "absent.csv"}, "absent.csv"),
        ({"blanks": [Signal("uv", "V", TIME, SAWTOOTH)]}, "the blank is in V"),
        ({"blanks": [Signal(n, "mAU", TIME, SAWTOOTH) for n in "ab"]}, "only the signals 'a', 'b'"),
    ],
)
def test_an_unfit_blank_costs_only_the_ep_ratio(keys, warning):
    result = result_of(TIME, PEAK + noise(TIME, 0.01), **keys)
    assert warning in result.warnings[0]
    found = result.signals[0].peaks[0].suitability
    assert found.signal_to_noise_ep is None
    assert found.signal_to_noise_usp > 0


def test_a_blank_file_lies_beside_the_method_and_goes_before_a_stored_blank(tmp_path):
    table = np.column_stack([TIME, 0.1 * SAWTOOTH])
    np.savetxt(tmp_path / "blank.csv", table, delimiter=",", header="time_min,uv", comments="")
    (tmp_path / "method.toml").write_text('[suitability]\nblank_file = "blank.csv"\n')
    result = process(
        Signal("uv", "mAU", TIME, PEAK),
        load_method(tmp_path / "method.toml"),
        blanks=[Signal("uv", "mAU", TIME, SAWTOOTH)],
    )
    assert result.signals[0].peaks[0].suitability.signal_to_noise_ep == pytest.approx(
        1000, rel=0.01
    )
