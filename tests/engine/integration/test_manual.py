import numpy as np
import pytest

from support.traces import gaussian, gaussian_area, peaks_of, share_before, table_of, times

T = times()
FIXED = {"slope_sensitivity": 5, "peak_width_min": 0.04, "height_reject": 0.5}
PAIR = gaussian(T, 2, 100) + gaussian(T, 2.08, 100) + 7
# A triangle 30 high and 0.06 min wide on a straight flank.
FLANK = np.interp(T, [1, 1.1, 2.1], [0, 200, 0])
RIDDEN = FLANK + np.interp(T, [1.5, 1.53, 1.56], [0, 30, 0])


def event(name, start, end=None, **keys):
    return {"event": name, "start_min": start, "end_min": end, **keys}


def found(values, *manual, **settings):
    return peaks_of(T, values, manual_events=manual, **FIXED | settings)


def test_a_drawn_baseline_replaces_the_peaks_above_it():
    (peak,) = found(PAIR, event("draw_baseline", 1.8, 2.3))
    assert (peak.code, peak.area) == ("MM m", pytest.approx(gaussian_area(200)))
    assert np.array(peak.baseline) == pytest.approx(np.array([(1.8, 7), (2.3, 7)]))


def test_a_drawn_baseline_takes_its_levels_in_the_signals_unit():
    (peak,) = found(PAIR, event("draw_baseline", 1.8, 2.3, start_value=6, end_value=4))
    assert peak.area == pytest.approx(gaussian_area(200) + 2 * 30)


def test_all_valleys_drops_lines_to_a_drawn_baseline():
    peaks = found(PAIR, event("draw_baseline", 1.8, 2.3, all_valleys=True))
    assert [peak.code for peak in peaks] == ["MV m", "VM m"]
    assert [peak.area for peak in peaks] == pytest.approx([gaussian_area(100)] * 2)


def test_a_neighbour_is_forced_back():
    first, _ = found(PAIR, event("draw_baseline", 2.02, 2.3, start_value=7))
    assert (first.code, first.end_min) == ("BF", 2.02)
    share = share_before(1) + share_before(-3)
    assert first.area == pytest.approx(share * gaussian_area(100), rel=1e-3)


def test_a_manual_negative_peak():
    (peak,) = found(-gaussian(T, 2, 30), event("negative_peak", 1.8, 2.2))
    assert (peak.code, peak.area, peak.height) == ("MM n", pytest.approx(gaussian_area(30)), 30)


@pytest.mark.parametrize("ratio", [0, 1.2])
def test_a_manual_skim_leaves_the_rest_to_the_parent(ratio):
    skim = event("tangent_skim", 1.5, 1.56)
    parent, rider = found(RIDDEN, skim, tail_skim_height_ratio=ratio)
    assert (parent.code[3], rider.code, rider.parent_rt_min) == ("R", "MM t", parent.rt_min)
    assert (parent.area, rider.area) == pytest.approx((200 * 1.1 * 30, 30 * 0.06 * 30), rel=1e-3)


def test_a_manual_skim_may_be_exponential():
    tail = np.where(T < 1, gaussian(T, 1, 200), 200 * np.exp(-(T - 1) / 0.1))
    skim = event("tangent_skim", 1.15, 1.27, exponential=True)
    _, rider = found(tail + gaussian(T, 1.21, 20, 0.01), skim, slope_sensitivity=0.01)
    assert (rider.code, rider.area) == ("MM x", pytest.approx(gaussian_area(20, 0.01), rel=5e-3))


def test_events_apply_in_order():
    (rear,) = found(gaussian(T, 2, 100), event("split_peak", 2.02), event("delete_peak", 1, 2.01))
    assert (rear.code, rear.area_percent) == ("FB", 100)
    assert rear.area == pytest.approx(share_before(-1) * gaussian_area(100), rel=3e-3)


def test_a_deleted_rider_returns_to_its_parent_and_outlives_a_deleted_one():
    skim = event("tangent_skim", 1.5, 1.56)
    (parent,) = found(RIDDEN, skim, event("delete_peak", 1.5, 1.6))
    assert parent.area == pytest.approx(6600 + 54, rel=1e-3)
    (rider,) = found(RIDDEN, skim, event("delete_peak", 1, 1.2))
    assert (rider.area, rider.parent_rt_min) == (pytest.approx(54), None)


@pytest.mark.parametrize(
    ("manual", "reason"),
    [
        (event("split_peak", 1), "no peak at that time"),
        (event("delete_peak", 0, 1), "no peak has its apex there"),
        (event("draw_baseline", 3, 9), "beyond the run"),
        (event("negative_peak", 1.8, 2.3), "encloses no area"),
        (event("tangent_skim", 0.2, 0.5), "no peak lies under it"),
    ],
)
def test_an_event_that_cannot_apply_is_warned_of(manual, reason):
    table = table_of(T, PAIR, manual_events=[manual], **FIXED)
    assert table.peaks == found(PAIR)
    assert reason in table.warnings[0]
