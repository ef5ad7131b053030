import numpy as np
import pytest

from chromd.simulators import LineDevice, Peak, Trace, chromatogram


def test_a_peak_has_the_area_and_moments_of_a_tailing_gaussian():
    trace = chromatogram([Peak(0.5, 250, sigma_s=1.2, tail_s=0.8)], noise=0, drift=0, channels=2)
    time_s, values = np.arange(1200) / 20, trace.values[:, 0]
    mean_s = np.average(time_s, weights=values)
    assert trace.values.sum(axis=0) / 20 == pytest.approx([250, 125], rel=1e-6)
    assert mean_s == pytest.approx(30.8, rel=1e-6)
    assert np.average((time_s - mean_s) ** 2, weights=values) == pytest.approx(2.08, rel=1e-4)


def test_noise_follows_the_seed_and_drift_joins_up():
    first, again, other = (chromatogram([], drift=0, seed=seed).values for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()
    assert first.std() == pytest.approx(0.02, rel=0.1)
    baseline = chromatogram([], noise=0, drift=3).values[:, 0]
    assert baseline[[0, 600, -1]] == pytest.approx([0, 3, 0], abs=1e-4)


@pytest.mark.parametrize("rate_hz", [10, 2.5, 1 / 0.3])
def test_a_replay_finds_its_rate_in_rounded_times(rate_hz):
    time_min = (np.arange(5000) / rate_hz / 60).round(5)
    assert Trace.from_times(time_min, np.ones(5000)).rate_hz == pytest.approx(rate_hz, rel=1e-5)


def test_a_replay_with_a_gap_keeps_its_times_through_the_repeats():
    trace = Trace.from_times(np.array([5, 6, 7, 10, 11]) / 60, np.ones(5))
    assert (trace.is_even, trace.rate_hz) == (False, 1)
    assert [trace.time_s(index) for index in range(7)] == pytest.approx([0, 1, 2, 5, 6, 7, 8])
    assert [trace.count_by(time_s) for time_s in (0, 4.9, 5.1, 7.1)] == [1, 3, 4, 6]
    with pytest.raises(ValueError, match="must be sent with timestamps"):
        LineDevice(trace)
