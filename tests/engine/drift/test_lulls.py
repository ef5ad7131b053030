"""Fast chromatography: short runs of narrow peaks, on a known baseline with a noise of 0.02."""

import numpy as np
import pytest

from chromd.engine.drift import AdaptiveCorrector

NOISE_SD = 0.02
SLOPE = 0.01
LOWEST_PEAK = 50


def fast_run(seed, run_s, rate_hz, sigma_s, tail_s=0.0):
    """Peaks at uneven intervals, the first after 2 to 4 s. Returns times, values and the drift."""
    random = np.random.default_rng(seed)
    t = np.arange(0, run_s, 1 / rate_hz)
    peaks, apex_s = np.zeros(t.size), random.uniform(2, 4)
    while apex_s < run_s:
        height = LOWEST_PEAK * random.uniform(1, 20)
        peaks += height * np.exp(-0.5 * ((t - apex_s) / sigma_s) ** 2)
        apex_s += random.uniform(10, 20) * sigma_s + 0.5
    if tail_s:
        tail = np.exp(-t / tail_s)
        peaks = np.convolve(peaks, tail / tail.sum())[: t.size]
    drift = 5 + SLOPE * t
    return t, drift + peaks + random.normal(0, NOISE_SD, t.size), drift


def follow(t, values, blocks=1):
    corrector = AdaptiveCorrector()
    samples = np.array([t / 60, values])
    parts = [corrector.push(*block) for block in np.array_split(samples, blocks, axis=1)]
    return np.concatenate([part.baseline for part in [*parts, corrector.flush()]]), corrector


@pytest.mark.parametrize("run_s", [15, 60])
@pytest.mark.parametrize(("rate_hz", "sigma_s"), [(200, 0.05), (100, 0.1), (25, 0.2)])
def test_narrow_peaks_are_neither_baseline_nor_noise(run_s, rate_hz, sigma_s):
    for seed in range(8):
        t, values, drift = fast_run(seed, run_s, rate_hz, sigma_s)
        baseline, corrector = follow(t, values)
        assert np.abs(baseline - drift).max() < 0.01 * LOWEST_PEAK, seed
        assert corrector.estimate.noise == pytest.approx(NOISE_SD, rel=0.3), seed


def test_tailing_peaks_that_never_reach_the_baseline_do_not_lift_it():
    for seed in range(8):
        t, values, drift = fast_run(seed, 30, 100, 0.1, tail_s=0.6)
        assert np.abs(follow(t, values)[0] - drift).max() < 0.01 * LOWEST_PEAK, seed


def test_drift_is_followed_and_measured_between_narrow_peaks():
    t, values, drift = fast_run(0, 120, 100, 0.1)
    baseline, corrector = follow(t, values)
    assert np.abs(baseline - drift)[t > 10].max() < 2 * NOISE_SD
    assert corrector.estimate.drift_per_h == pytest.approx(SLOPE * 3600, rel=0.1)


def test_the_blocks_do_not_matter():
    t, values, _ = fast_run(0, 30, 100, 0.1)
    np.testing.assert_array_equal(follow(t, values)[0], follow(t, values, blocks=211)[0])


def test_a_first_reading_comes_before_the_filters_own():
    t, corrector = np.arange(0, 4.1, 0.02), AdaptiveCorrector()
    corrector.push(t / 60, np.random.default_rng(0).normal(5, NOISE_SD, t.size))
    assert corrector.estimate.noise == pytest.approx(NOISE_SD, rel=0.2)
    assert (corrector.noise, corrector.drift_per_h) == (None, None)


def test_the_flank_of_a_peak_gives_no_first_reading():
    t, corrector = np.arange(0, 6, 0.02), AdaptiveCorrector()
    noise = np.random.default_rng(0).normal(0, NOISE_SD, t.size)
    corrector.push(t / 60, 500 * np.exp(-0.5 * ((t - 3) / 2) ** 2) + noise)
    assert corrector.estimate is None


def test_a_pumps_pulsation_is_noise():
    t = np.arange(0, 60, 0.02)
    values = np.random.default_rng(0).normal(0, NOISE_SD, t.size) - 3 * np.exp(-(t % 1.3) / 0.2)
    assert follow(t, values)[1].noise == pytest.approx(values.std(), rel=0.25)
