import numpy as np
import pytest

from support.traces import SIGMA_MIN, gaussian, gaussian_area, peaks_of, times

T = times()


def test_a_gaussian_has_the_figures_of_theory():
    # The apexes lie between samples.
    first, second = peaks_of(T, gaussian(T, 1.0007, 30) + gaussian(T, 2.0007, 90))
    assert second.rt_min == pytest.approx(2.0007, abs=1e-5)
    assert second.height == pytest.approx(90, rel=1e-4)
    assert second.area == pytest.approx(gaussian_area(90), rel=1e-4)
    assert second.area_percent == pytest.approx(75, rel=1e-4)
    assert second.width_50_min == pytest.approx(2.3548 * SIGMA_MIN, rel=1e-3)
    assert second.width_min == pytest.approx((0.3 * 2 + 0.7 * 2.5066) * SIGMA_MIN, rel=0.01)
    assert [second.symmetry, second.tailing] == pytest.approx([1, 1], abs=0.01)
    plates = (2.0007 / SIGMA_MIN) ** 2
    assert [second.plates_ep, second.plates_usp] == pytest.approx([plates] * 2, rel=0.01)
    assert second.resolution_ep == pytest.approx(1 / (4 * SIGMA_MIN), rel=0.005)
    assert first.resolution_ep is None


def test_a_rear_twice_as_wide_as_the_front_halves_the_symmetry():
    (peak,) = peaks_of(T, gaussian(T, 2, 100, np.where(T < 2, 0.03, 0.06)))
    assert [peak.symmetry, peak.tailing] == pytest.approx([0.5, 1.5], rel=0.03)


def test_gc_width_is_area_over_height():
    (peak,) = peaks_of(T, gaussian(T, 2, 100), technique="gc")
    assert peak.width_min == pytest.approx(2.5066 * SIGMA_MIN, rel=1e-3)


def test_widths_below_a_high_valley_are_null():
    for peak in peaks_of(T, gaussian(T, 2, 100) + gaussian(T, 2.055, 100)):
        assert (peak.width_50_min, peak.tailing, peak.plates_ep) == (None, None, None)


@pytest.mark.parametrize(
    "reject", [{"height_reject": 11}, {"area_reject": 31}, {"area_percent_reject": 10.1}]
)
def test_each_reject_drops_the_peak_just_under_it(reject):
    values = gaussian(T, 1, 10) + gaussian(T, 2, 90)
    assert len(peaks_of(T, values, **{key: 0.85 * value for key, value in reject.items()})) == 2
    assert [round(peak.rt_min) for peak in peaks_of(T, values, **reject)] == [2]
