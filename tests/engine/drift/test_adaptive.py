"""The default corrector against known baselines. The noise is 0.02 unless a test says otherwise."""

import csv

import numpy as np
import pytest

from chromd.engine.drift import DriftSettings, correct
from chromd.engine.signals import Signal
from support.corpus import CASES, needs_corpus

DRIFTS = {
    "warming": lambda t: 12 * np.exp(-t / 400),
    "cycling": lambda t: 6 * np.sin(t / 170),
    "gradient": lambda t: 8 * np.tanh((t - 600) / 250),
    "bleed": lambda t: np.exp(t / 400),
}


@pytest.mark.parametrize("shape", DRIFTS)
@pytest.mark.parametrize(
    ("rate_hz", "limit"), [(0.5, 0.005), (2, 0.003), (20, 0.001), (500, 0.001)]
)
def test_smooth_drift_goes_at_any_rate(trace, shape, rate_hz, limit):
    run = trace(rate_hz).add_peaks(height=50)
    run.drift = DRIFTS[shape](run.t)
    assert run.error()[run.t > 60].std() < limit * np.ptp(run.drift)


@pytest.mark.parametrize(("scale", "offset"), [(1e-13, 0), (1e9, 0), (1, -1e6)])
def test_the_unit_and_offset_do_not_matter(trace, scale, offset):
    run = trace().add_peaks()
    signal = Signal("fid", "A", run.t / 60, run.values * scale + offset)
    baseline = (correct(signal, DriftSettings()).baseline - offset) / scale
    np.testing.assert_allclose(baseline, run.error() + run.drift, atol=1e-3)


@pytest.mark.parametrize(
    ("sigma_s", "height", "limit"),
    [(0.1, 1, 0.02), (2, 0.2, 0.1), (10, 0.5, 0.1), (15, 5, 0.02), (30, 20, 0.02), (60, 100, 0.02)],
)
@pytest.mark.parametrize("seed", range(3))
def test_small_and_broad_peaks_are_kept(trace, sigma_s, height, limit, seed):
    run = trace(rate_hz=50, seed=seed).add_peak(600, sigma_s, height)
    assert abs(run.area_lost(600, sigma_s)) < limit


def test_a_broad_peak_is_kept_after_narrow_ones(trace):
    run = trace().add_peak(100, 1, 5).add_peak(200, 1, 5).add_peak(700, 30, 10)
    assert abs(run.area_lost(700, 30)) < 0.03


def test_drift_that_turns_beneath_wide_peaks_is_found_again(trace):
    run = trace().add_peaks(sigma_s=6, height=100)
    run.drift = 6 * np.sin(run.t / 120)
    assert run.error()[run.t > 60].std() < 0.01 * np.ptp(run.drift)


def test_a_noise_free_run_may_start_at_a_turning_point(trace):
    run = trace(noise_sd=0).add_peaks()
    run.drift = 9 * np.cos(run.t / 150)
    assert run.worst(after_s=40) < 0.05


def test_the_first_baseline_is_found_whatever_the_first_points_happen_to_be():
    t = np.arange(0, 70, 0.2)
    drift = 9 * np.sin(t / 120 + 1)
    for seed in range(500):
        values = drift + np.random.default_rng(seed).normal(0, 0.005, t.size)
        baseline = correct(Signal("fid", "mV", t / 60, values), DriftSettings()).baseline
        assert np.abs(baseline - drift)[t > 40].max() < 0.05, seed


def test_a_peak_that_the_detector_clips_is_kept(trace):
    run = trace().add_peak(400, 15, 900)
    assert np.abs(run.error(np.minimum(run.values, 30))[run.t > 30]).max() < 0.1


@pytest.mark.parametrize("step", [-1000, -3, -0.3, 0.3, 3, 1000])
def test_a_step_is_gone_within_a_minute_and_a_quarter(trace, step):
    run = trace().add_peaks()
    run.drift += step * (run.t > 400)
    assert run.worst(after_s=475) < 0.05


@pytest.mark.parametrize("slope", [-0.05, 0.05])
def test_a_gradient_that_starts_at_once_is_taken_up_within_a_minute(trace, slope):
    run = trace().add_peaks()
    run.drift += slope * np.maximum(run.t - 250, 0)
    assert run.worst(after_s=310) < 0.06


@pytest.mark.parametrize("sigma_s", [1, 4, 12])
def test_a_negative_dip_is_kept_and_leaves_no_mark(trace, sigma_s):
    assert trace().add_peaks().add_peak(420, sigma_s, -5).worst(after_s=30) < 0.1


@pytest.mark.parametrize(("apex_s", "sigma_s"), [(0, 3), (5, 3), (-10, 10), (20, 15)])
def test_a_run_that_starts_on_a_peak_recovers(trace, apex_s, sigma_s):
    assert trace().add_peaks().add_peak(apex_s, sigma_s, 50).worst(after_s=150) < 0.05


@pytest.mark.parametrize("reading", [9.9e37, -9.9e37, 1e300])
@pytest.mark.parametrize("index", [0, 25, 4000])
def test_a_meters_overload_reading_leaves_no_lasting_mark(trace, reading, index):
    run = trace().add_peaks()
    run.noise[index] = reading
    assert run.worst(after_s=run.t[index] + 80) < 0.05


def test_a_noise_free_trace_is_followed(trace):
    run = trace(noise_sd=0).add_peaks()
    run.drift = DRIFTS["warming"](run.t)
    assert run.worst(after_s=40) < 0.02
    run.drift *= 0
    assert run.worst(after_s=0) < 1e-4


def test_a_coarse_converter_is_followed_to_within_two_steps(trace):
    run = trace(noise_sd=0.002).add_peaks()
    assert np.abs(run.error(np.round(run.values * 4) / 4)).max() < 0.5


def test_correlated_noise_ripple_and_louder_noise_do_not_stop_it(trace):
    run = trace().add_peaks()
    white, kernel = run.noise, np.exp(-np.arange(200) / 30)
    smooth = np.convolve(white, kernel / np.linalg.norm(kernel), "same")
    for noise in smooth, white + 0.2 * np.sin(run.t / 1.5), white * np.where(run.t > 400, 10, 1):
        run.noise = noise
        assert run.error()[run.t > 120].std() < 2 * noise.std()


def test_it_opens_again_after_a_long_gap(trace):
    run = trace()
    later = run.t > 600
    signal = Signal("fid", "mV", run.t / 60 + 90 * later, run.values - 40 * later)
    assert np.abs(correct(signal, DriftSettings()).corrected[run.t > 630]).max() < 0.12


def test_peaks_without_end_cannot_lock_it():
    t = np.arange(0, 6000, 0.5)
    crowd = (10 + 50 * np.sin(t / 6) ** 8) * (t > 200)
    values = crowd + np.random.default_rng(0).normal(0, 0.01, t.size)
    result = correct(Signal("fid", "mV", t / 60, values), DriftSettings())
    assert np.abs(result.baseline[t > 1500] - 10).max() < 2.5


@needs_corpus
def test_the_major_peaks_of_real_runs_keep_their_area():
    changes = []
    for table in sorted(CASES.glob("*/vendor_peaks.csv")):
        t, y = np.loadtxt(table.with_name("signal.csv"), delimiter=",", skiprows=1, unpack=True)
        baseline = correct(Signal("s", "", t, y), DriftSettings()).baseline
        peaks = list(csv.DictReader(table.read_text().splitlines()))
        for peak in peaks:
            major = float(peak["area"]) >= 0.01 * max(float(other["area"]) for other in peaks)
            if major and peak.get("start_min") and peak.get("end_min"):
                under = (t >= float(peak["start_min"])) & (t <= float(peak["end_min"]))
                # An integrator takes off the chord anyway; only the bulge changes an area.
                bulge = baseline[under] - np.linspace(*baseline[under][[0, -1]], under.sum())
                changes.append(abs(np.trapezoid(bulge, t[under] * 60)) / float(peak["area"]))
    assert len(changes) > 400
    assert np.percentile(changes, 75) < 0.005
    assert np.percentile(changes, 95) < 0.1
