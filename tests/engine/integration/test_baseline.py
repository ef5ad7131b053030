import numpy as np
import pytest

from support.traces import gaussian, gaussian_area, noise, peaks_of, times

T = times()
MODES = ["classical", "no_penetration", "advanced", "resolved"]
FIXED = {"slope_sensitivity": 5, "peak_width_min": 0.04}


def lowest_clearance(values, peak):
    inside = (peak.start_min <= T) & (peak.end_min >= T)
    return (values - np.interp(T, *zip(*peak.baseline, strict=True)))[inside].min()


@pytest.mark.parametrize("mode", MODES)
def test_a_peak_on_a_ramp_keeps_its_area(mode):
    (peak,) = peaks_of(T, gaussian(T, 2, 100) + 3 * T, baseline_correction=mode, **FIXED)
    assert (peak.area, peak.code) == (pytest.approx(gaussian_area(100), rel=2e-3), "BB")


@pytest.mark.parametrize("mode", MODES)
def test_a_fused_pair_is_split_by_a_drop_line_at_the_valley(mode):
    values = gaussian(T, 2, 100) + gaussian(T, 2.07, 100)
    first, second = peaks_of(T, values, baseline_correction=mode, **FIXED)
    assert (first.code, second.code) == ("BV", "VB")
    assert first.end_min == second.start_min == pytest.approx(2.035, abs=1e-4)
    assert [first.area, second.area] == pytest.approx([gaussian_area(100)] * 2, rel=2e-3)


@pytest.mark.parametrize(("ratio", "codes"), [(10, "BB BB"), (13, "BV VB"), (0, "BV VB")])
def test_peak_to_valley_ratio_chooses_between_valley_and_drop_line(ratio, codes):
    # Five sigmas apart, each peak is exp(3.125) / 2 = 11.4 times as high as the valley.
    values = gaussian(T, 2, 100) + gaussian(T, 2.1, 100)
    found = peaks_of(T, values, peak_to_valley_ratio=ratio, **FIXED)
    assert " ".join(peak.code for peak in found) == codes


def test_only_a_classical_baseline_cuts_the_signal():
    step = gaussian(T, 2, 100) + 40 * np.clip(T, 1, 2) ** 2
    (cutting,) = peaks_of(T, step, baseline_correction="classical", **FIXED)
    (clear,) = peaks_of(T, step, baseline_correction="no_penetration", **FIXED)
    assert lowest_clearance(step, cutting) < -1
    assert lowest_clearance(step, clear) > -1e-6


@pytest.mark.parametrize(("mode", "codes"), [("advanced", "VB BV"), ("resolved", "VV VV")])
def test_a_high_valley_lower_than_its_neighbours_is_baseline_only_in_advanced_mode(mode, codes):
    values = sum(gaussian(T, rt, 100) for rt in (1.945, 2, 2.055, 2.135, 2.19, 2.245))
    found = peaks_of(T, values, baseline_correction=mode, **FIXED)
    assert len(found) == 6
    assert " ".join(peak.code for peak in found[2:4]) == codes


def test_a_negative_dip_does_not_drag_the_next_peak_down():
    values = gaussian(T, 1, -30) + gaussian(T, 1.16, 100) + gaussian(T, 3, 100) + noise(T, 0.01)
    areas = [peak.area for peak in peaks_of(T, values)]
    assert areas == pytest.approx([gaussian_area(100)] * 2, rel=0.01)


def test_steep_curved_drift_stays_out_of_the_peak():
    values = gaussian(T, 1, 50) + 10 * (1 - np.exp(-T / 2)) + noise(T, 0.002)
    (peak,) = peaks_of(T, values)
    assert peak.area == pytest.approx(gaussian_area(50), rel=0.01)


def test_a_peak_that_the_run_cuts_short_is_flagged():
    (peak,) = peaks_of(T, gaussian(T, 3.95, 100), **FIXED)
    assert peak.code == "BBA"


MAIN = sum(gaussian(times(12), rt, 100) for rt in (1, 1.6, 2.2))


@pytest.mark.parametrize("rt", [5.5, 6.3, 6.93, 7, 7.07, 7.6, 8.5])
def test_a_small_peak_on_a_hump_is_not_given_the_humps_area(rt):
    time = times(12)
    values = MAIN + gaussian(time, 7, 20, 1.0) + gaussian(time, rt, 8) + noise(time, 0.02)
    (peak,) = (peak for peak in peaks_of(time, values) if abs(peak.rt_min - rt) < 0.01)
    assert peak.area == pytest.approx(gaussian_area(8), rel=0.05)


def test_an_overloaded_peak_keeps_its_long_straight_tail():
    time = times(12)
    triangle = np.convolve(np.interp(time, [6, 6.02, 7.5], [0, 80, 0]), np.ones(9) / 9, "same")
    peak = peaks_of(time, MAIN + triangle + noise(time, 0.02))[-1]
    assert peak.area == pytest.approx(80 * 1.5 * 30, rel=0.01)


def test_resolved_large_peaks_whose_tails_add_up_get_drop_lines():
    tail = np.exp(-T / 0.06)
    values = np.convolve(sum(gaussian(T, rt, 100) for rt in (1, 1.25, 1.5)), tail / tail.sum())
    found = peaks_of(T, values[: T.size] + noise(T, 0.01))
    assert [peak.code for peak in found] == ["BV", "VV", "VB"]
    assert sum(peak.area for peak in found) == pytest.approx(gaussian_area(300), rel=5e-3)


def test_a_crowd_of_peaks_on_unresolved_matter_leaves_most_of_it_out():
    rts = np.arange(0.8, 3.2, 0.1)
    crowd = sum(gaussian(T, rt + 0.02 * (i % 2), 30, 0.012) for i, rt in enumerate(rts))
    hump = gaussian(T, 2, 100, 0.5)
    found = peaks_of(T, crowd + hump + noise(T, 0.01))
    assert len(found) == rts.size
    extra = sum(peak.area for peak in found) - rts.size * gaussian_area(30, 0.012)
    assert 0 < extra < gaussian_area(100, 0.5) / 2


def test_a_shoulder_that_barely_falls_back_does_not_lift_the_baseline():
    front = gaussian(T, 2.9, 0.5, 0.04) + gaussian(T, 3, 100)
    peak = peaks_of(T, gaussian(T, 1, 100) + front + noise(T, 0.002))[-1]
    assert peak.code == "VB"
    assert peak.baseline[0][1] == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize("speck", [0, 0.3, 3])
def test_a_speck_elsewhere_does_not_change_how_a_pair_is_drawn(speck):
    pair = gaussian(T, 1, 100) + gaussian(T, 1.16, 100) + gaussian(T, 1.08, 0.3, 0.1)
    found = peaks_of(T, pair + gaussian(T, 3, speck) + noise(T, 0.01))
    assert [peak.code for peak in found[:2]] == ["BB", "BB"]


def test_the_lowest_of_uneven_valleys_is_not_taken_for_a_dip():
    floors = np.interp(T, [1.5, 1.8, 2, 2.2, 2.5], [0, -2, -4, -2, 0])
    crowd = sum(gaussian(T, rt, 100) for rt in np.arange(0.7, 3.4, 0.2))
    found = peaks_of(T, floors + crowd + noise(T, 0.01))
    (peak,) = (peak for peak in found if abs(peak.rt_min - 2.1) < 0.01)
    assert peak.baseline[0] == pytest.approx((2, -4), abs=0.05)
