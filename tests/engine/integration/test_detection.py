"""The timed events that change what is recognised and reported."""

import numpy as np
import pytest

from support.traces import events, gaussian, gaussian_area, noise, peaks_of, times

T = times()
FIXED = {"slope_sensitivity": 5, "peak_width_min": 0.04, "height_reject": 0.5}
THREE = gaussian(T, 1, 10) + gaussian(T, 2, 100) + gaussian(T, 3, 10)


def found(values, *rows, **settings):
    return peaks_of(T, values, events=events(*rows), **FIXED | settings)


@pytest.mark.parametrize(
    ("rows", "kept"),
    [
        ([(0, "integration", "off"), (1.5, "integration", "on")], [2, 3]),
        ([(2.5, "integration", "on"), (1.5, "integration", "off")], [1, 3]),
        ([(-1, "integration", "off")], []),
        ([(2.5, "area_reject", 1.01 * gaussian_area(10))], [1, 2]),
        ([(2.5, "area_reject", 0.98 * gaussian_area(10))], [1, 2, 3]),
        ([(0, "height_reject", 10.1), (2.5, "height_reject", 9.9)], [2, 3]),
        ([(0, "maximum_area", 0.99 * gaussian_area(100))], [1, 3]),
        ([(1.5, "maximum_height", 9)], [1]),
        # The small peaks' steepest slope is 10 exp(-1/2) / sigma = 303 a minute.
        ([(2.5, "slope_sensitivity", 320)], [1, 2]),
        ([(0, "slope_sensitivity", 320), (2.5, "slope_sensitivity", 100)], [2, 3]),
    ],
)
def test_an_event_applies_from_its_time_on(rows, kept):
    assert [peak.rt_min for peak in found(THREE, *rows)] == pytest.approx(kept, abs=1e-3)


def test_integration_off_aborts_a_peak_on_the_signal():
    (peak,) = found(gaussian(T, 2, 100), (2.0401, "integration", "off"))
    assert peak.code == "BBA"
    assert peak.baseline[-1] == pytest.approx((2.04, 100 * np.exp(-2)))


@pytest.mark.parametrize("event", ["peak_width", "fixed_peak_width"])
def test_a_timed_width_hides_peaks_far_narrower_than_it(event):
    values = gaussian(T, 1, 10, 0.005) + gaussian(T, 3, 10, 0.005)
    (peak,) = found(values, (2, event, 1.0), peak_width_min=0.012)
    assert peak.rt_min == pytest.approx(1)


def test_a_fixed_width_holds_until_tracking_is_resumed():
    time = times(12)
    broad = sum(gaussian(time, rt, 100, 0.1) for rt in range(1, 10))
    values = broad + gaussian(time, 11, 5, 0.003)

    def sees_the_narrow_peak(*rows):
        peaks = peaks_of(time, values, events=events(*rows), **FIXED | {"peak_width_min": 0.01})
        return peaks[-1].rt_min > 10

    assert not sees_the_narrow_peak()
    assert sees_the_narrow_peak((0, "fixed_peak_width", 0.01))
    assert not sees_the_narrow_peak((0, "fixed_peak_width", 0.01), (0.5, "auto_peak_width"))


def test_updated_height_is_that_of_the_highest_sample():
    values = gaussian(T, 2 + 0.4 / 600, 100, 0.004)
    (fitted,) = found(values, peak_width_min=0.01)
    (sampled,) = found(values, (3.9, "update_peak_height"), peak_width_min=0.01)
    assert sampled.height == pytest.approx(values.max(), abs=1e-3)
    assert fitted.height == pytest.approx(100, abs=0.2)
    assert values.max() < 99


def test_negative_peaks_have_positive_areas_and_heights():
    values = gaussian(T, 1, 50) - gaussian(T, 2, 30) - gaussian(T, 3, 30) + 2 * T + noise(T, 0.01)
    positive, negative = found(values, (0.5, "negative_peak", "on"), (2.5, "negative_peak", "off"))[
        :2
    ]
    assert (positive.code, negative.code) == ("BB", "BB N")
    assert positive.area == pytest.approx(gaussian_area(50), rel=3e-3)
    assert (negative.rt_min, negative.height) == pytest.approx((2, 30), rel=3e-3)
    assert negative.area == pytest.approx(gaussian_area(30), rel=3e-3)
    assert negative.width_50_min == pytest.approx(2.3548 * 0.02, rel=0.01)


def test_a_dip_outside_the_span_is_no_peak():
    values = -gaussian(T, 1, 30) - gaussian(T, 3, 30)
    (peak,) = found(values, (2, "negative_peak", "on"))
    assert peak.rt_min == pytest.approx(3)


def test_peaks_of_both_signs_meet_where_the_signal_crosses_the_baseline():
    values = gaussian(T, 2, 50) - gaussian(T, 2.08, 50) - gaussian(T, 2.16, 50)
    peaks = found(values, (0, "negative_peak", "on"))
    assert [peak.code for peak in peaks] == ["BP", "PV N", "VB N"]
    assert [peaks[0].end_min, peaks[1].end_min] == pytest.approx([2.04, 2.12], abs=1e-3)
    # Two sigmas from its apex each loses 2.275 % to the other side, and as much is cancelled.
    assert peaks[0].area == pytest.approx(gaussian_area(50) * (1 - 0.0455), rel=3e-3)


def test_a_timed_split_drops_a_line():
    front, rear = found(gaussian(T, 2, 100), (2.02, "split_peak"))
    assert (front.code, rear.code) == ("BF", "FB")
    shares = [peak.area / gaussian_area(100) for peak in (front, rear)]
    assert shares == pytest.approx([0.8413, 0.1587], abs=1e-3)
