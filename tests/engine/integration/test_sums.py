import numpy as np
import pytest

from support.traces import (
    area_over_baseline,
    events,
    gaussian,
    gaussian_area,
    peaks_of,
    share_before,
    times,
)

T = times()
FIXED = {"slope_sensitivity": 5, "peak_width_min": 0.04, "height_reject": 0.5}
THREE = gaussian(T, 1, 10) + gaussian(T, 2, 20) + gaussian(T, 3, 40)
UNIT = gaussian_area(1)


def found(values, *rows, **settings):
    return peaks_of(T, values, events=events(*rows), **FIXED | settings)


@pytest.mark.parametrize(
    ("on", "off", "expected"),
    [
        (0.5, 2.5, {"BB +": 30, "BB": 40}),
        (0.99, 2.01, {"BB +": 30, "BB": 40}),
        (1.02, 3.5, {"BV": 10 * share_before(1), "VB +": 60 + 10 * share_before(-1)}),
        (0.5, 2.98, {"BV +": 30 + 40 * share_before(-1), "VB": 40 * share_before(1)}),
    ],
)
def test_an_area_sum_takes_whole_peaks_by_their_apex_and_cuts_the_others(on, off, expected):
    peaks = found(THREE, (on, "area_sum", "on"), (off, "area_sum", "off"))
    assert {peak.code: peak.area / UNIT for peak in peaks} == pytest.approx(expected, rel=2e-3)


def test_an_area_sum_lies_at_its_middle_and_adds_no_drift():
    values = THREE + np.sin(T)
    (total,) = found(values, (0, "area_sum", "on"))
    assert total.area == pytest.approx(sum(peak.area for peak in found(values)))
    assert total.area == pytest.approx(area_over_baseline(T, values, total), rel=1e-4)
    assert total.rt_min == pytest.approx((total.start_min + total.end_min) / 2)
    assert total.width_min is total.plates_ep is None


def test_neither_a_split_nor_a_negative_peak_enters_an_area_sum():
    rows = (0, "area_sum", "on"), (1.01, "split_peak"), (2.5, "negative_peak", "on")
    peaks = found(THREE - gaussian(T, 3.5, 9), *rows)
    assert [peak.code for peak in peaks] == ["BB +", "BB", "BB N"]


def test_slices_lose_no_area_between_them():
    starts = [(time, "area_sum_slice", "start") for time in (0.5, 1.0, 2.02)]
    peaks = found(THREE + 2 * T, *starts, (2.5, "area_sum_slice", "end"))
    assert [peak.code for peak in peaks] == ["FF +"] * 3 + ["BB"]
    assert [peak.rt_min for peak in peaks[:3]] == pytest.approx([0.75, 1.51, 2.26])
    expected = [5, 5 + 20 * share_before(1), 20 * share_before(-1), 40]
    assert [peak.area / UNIT for peak in peaks] == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(("start", "height"), [("start", 10), ("start_negative_area", -20)])
def test_a_slice_subtracts_what_lies_below_only_if_told_to(start, height):
    (piece,) = found(gaussian(T, 1, 10) - gaussian(T, 2, 30), (0.5, "area_sum_slice", start))
    assert piece.area == pytest.approx(height * UNIT, rel=1e-3)


def test_slices_stand_on_the_baseline_from_ranges():
    hump = np.interp(T, [1, 2, 3], [0, 2, 0])
    ranges = [(time, "set_baseline_from_range", 0.3) for time in (0.5, 3.5)]
    (piece,) = found(hump, *ranges, (1.5, "area_sum_slice", "start"), (2, "area_sum_slice", "end"))
    assert piece.area == pytest.approx(1.5 * 30)


def test_what_no_peak_claims_is_reported_as_unassigned():
    # The triangle's slope of 4 is under the sensitivity.
    values = gaussian(T, 1, 10) + np.interp(T, [2, 2.5, 3], [0, 2, 0])
    assert len(found(values)) == 1
    _, rest = found(values, (1.5, "unassigned_peaks", "on"))
    assert (rest.code, rest.area) == ("UU U", pytest.approx(60, rel=1e-3))
    assert rest.rt_min == pytest.approx((rest.start_min + rest.end_min) / 2)
