import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize_scalar
from scipy.stats import exponnorm

from support.suitability import drawn, peaks_of, result_of
from support.traces import SIGMA_MIN, events, gaussian, gaussian_area, noise, times

TIME = times()


def width_at(share):
    return 2 * SIGMA_MIN * math.sqrt(-2 * math.log(share))


@pytest.mark.parametrize(("sign", "event"), [(1, "draw_baseline"), (-1, "negative_peak")])
def test_a_gaussian_has_the_figures_of_theory(sign, event):
    (peak,) = peaks_of(TIME, sign * gaussian(TIME, 2, 100), method=drawn(1.8, 2.2, event))
    plates = (2 / SIGMA_MIN) ** 2
    expected = {
        "width_tangent_min": 4 * SIGMA_MIN,
        "width_10_min": width_at(0.1),
        "width_5_min": width_at(0.05),
        "width_5_sigma_min": 5 * SIGMA_MIN,
        "asymmetry_10": 1,
        "asymmetry_foley_dorsey": 1,
        "moment_0": gaussian_area(100),
        "moment_1_min": 2,
        "moment_2_min2": SIGMA_MIN**2,
        "moment_4_min4": 3 * SIGMA_MIN**4,
        "plates_5_sigma": plates,
        "plates_statistical": plates,
        "plates_bp": plates,
        "plates_jp_classic": 5.55 * (2 / width_at(0.5)) ** 2,
        "plates_foley_dorsey": 41.7 * (2 / width_at(0.1)) ** 2 / 2.25,
    }
    assert peak.suitability.model_dump(include=set(expected)) == pytest.approx(expected, rel=2e-3)
    assert (peak.suitability.skew, peak.suitability.excess) == pytest.approx((0, 0), abs=1e-3)


@pytest.mark.parametrize("tau", [0.01, 0.02, 0.05])
@pytest.mark.parametrize("uneven", [False, True])
def test_an_exponentially_modified_gaussian_has_the_figures_of_theory(tau, uneven):
    time = TIME**2 / 4 if uneven else TIME
    curve = exponnorm(tau / SIGMA_MIN, loc=2, scale=SIGMA_MIN).pdf
    apex = minimize_scalar(lambda t: -curve(t), bounds=(1.95, 2.1), method="bounded").x
    front, rear = (
        abs(brentq(lambda t: curve(t) - curve(apex) / 10, apex, far) - apex) for far in (1.8, 3)
    )
    variance = SIGMA_MIN**2 + tau**2
    (peak,) = peaks_of(time, curve(time), method=drawn(1.8, 3.2))
    found = peak.suitability
    assert found.moment_1_min == pytest.approx(2 + tau, abs=1e-5)
    assert found.moment_2_min2 == pytest.approx(variance, rel=1e-3)
    assert found.moment_3_min3 == pytest.approx(2 * tau**3, rel=1e-3)
    assert found.skew == pytest.approx(2 * tau**3 / variance**1.5, rel=1e-3)
    assert found.excess == pytest.approx(6 * tau**4 / variance**2, rel=1e-3)
    assert found.asymmetry_10 == pytest.approx((front + rear) / (2 * front), rel=0.02)
    assert found.asymmetry_foley_dorsey == pytest.approx(rear / front, rel=0.04)
    # Foley and Dorsey fitted their equation to this very shape.
    assert found.plates_foley_dorsey == pytest.approx(apex**2 / variance, rel=0.03)


def test_slight_noise_does_not_widen_the_tangents():
    runs = [peaks_of(TIME, gaussian(TIME, 2, 100) + noise(TIME, 0.1, seed)) for seed in range(8)]
    assert np.mean([peak.plates_usp for (peak,) in runs]) == pytest.approx(10_000, rel=0.005)


def test_drift_and_offset_do_not_change_a_shape():
    (peak,) = peaks_of(TIME, 1e6 + 3 * TIME + gaussian(TIME, 2, 100) + noise(TIME, 0.005))
    assert peak.suitability.width_5_min == pytest.approx(width_at(0.05), rel=0.01)
    assert peak.suitability.moment_0 == pytest.approx(peak.area)


@pytest.mark.parametrize("plates", ["ep", "usp", "5_sigma", "statistical", "foley_dorsey"])
def test_plate_height_follows_from_the_column(plates):
    column = {"column_length_mm": 150, "particle_size_um": 5, "plates": plates}
    (peak,) = peaks_of(TIME, gaussian(TIME, 2, 100), method=drawn(1.8, 2.2), **column)
    found = peak.suitability
    assert (found.plates_per_m, found.plate_height_um, found.reduced_plate_height) == pytest.approx(
        (10_000 / 0.15, 15, 3), rel=0.01
    )


def test_every_resolution_of_two_gaussians_is_their_distance_over_four_sigma():
    first, second = peaks_of(TIME, gaussian(TIME, 2, 100) + gaussian(TIME, 2.4, 40))
    for kind in "usp", "classic", "5_sigma", "statistical":
        assert getattr(first.suitability, f"resolution_{kind}") is None
        assert getattr(second.suitability, f"resolution_{kind}") == pytest.approx(5, rel=0.01)
    assert second.suitability.peak_to_valley is None


def test_fused_peaks_have_valley_ratios_and_no_low_widths():
    values = gaussian(TIME, 1.92, 60) + gaussian(TIME, 2, 100) + gaussian(TIME, 2.09, 30)
    first, middle, last = (peak.suitability for peak in peaks_of(TIME, values))
    front = values[(TIME > 1.92) & (TIME < 2)].min()
    tail = values[(TIME > 2) & (TIME < 2.09)].min()
    assert first.peak_to_valley_front is None
    assert first.peak_to_valley == pytest.approx(60 / front, rel=0.01)
    assert middle.peak_to_valley_tail == pytest.approx(100 / tail, rel=0.01)
    assert middle.peak_to_valley == pytest.approx(100 / front, rel=0.01)
    assert last.peak_to_valley == pytest.approx(30 / tail, rel=0.01)
    assert (middle.width_10_min, middle.plates_5_sigma) == (None, None)


def test_a_rider_has_its_valley_ratio_from_the_parents_baseline():
    values = gaussian(TIME, 2, 100, 0.1) + gaussian(TIME, 2.22, 10, 0.01)
    method = drawn(1.4, 2.6)
    skim = {"event": "tangent_skim", "start_min": 2.19, "end_min": 2.26}
    method["integration"]["manual_events"].append(skim)
    parent, rider = peaks_of(TIME, values, method=method)
    top = values[np.abs(TIME - 2.22) < 0.01].max()
    valley = values[(TIME > 2) & (TIME < 2.22)].min()
    assert rider.parent_rt_min == parent.rt_min
    assert rider.suitability.peak_to_valley == pytest.approx(top / valley, rel=0.01)
    assert parent.suitability.moment_0 == pytest.approx(parent.area, rel=1e-3)
    assert parent.suitability.skew == pytest.approx(0, abs=0.02)


def test_a_sum_of_peaks_has_no_shape():
    summed = events((1.5, "area_sum", "on"), (2.8, "area_sum", "off"))
    values = gaussian(TIME, 2, 100) + gaussian(TIME, 2.4, 40) + noise(TIME, 0.01)
    (peak,) = peaks_of(TIME, values, method={"integration": {"events": summed}})
    assert peak.suitability.model_dump(exclude_none=True) == {}


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(1, 600), st.integers(0, 1000), st.sampled_from([0, 1e-12, 1, 1e12]))
def test_any_signal_gives_a_valid_result(points, seed, scale):
    time = np.arange(points) / 120 - 0.1
    values = scale * (noise(time, 1, seed).cumsum() + gaussian(time, 1, 200))
    (signal,) = result_of(time, values, blanks=(), void_time_min=0.5).signals
    for peak in signal.peaks:
        assert peak.suitability.moment_0 in (None, pytest.approx(peak.area, rel=0.05))
