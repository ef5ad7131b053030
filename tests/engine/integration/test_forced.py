"""The timed events that move the baseline."""

import numpy as np
import pytest

from support.traces import events, gaussian, gaussian_area, noise, peaks_of, table_of, times

T = times()
FIXED = {"slope_sensitivity": 5, "peak_width_min": 0.04, "height_reject": 0.5}
TRIPLE = sum(gaussian(T, rt, 100) for rt in (2, 2.08, 2.16))
# Four sigmas apart, a valley is 2 exp(-2) of the peaks' height.
VALLEY = 200 * np.exp(-2)
RAMP = gaussian(T, 2, 100) + 2 * T


def found(values, *rows, **settings):
    return peaks_of(T, values, events=events(*rows), **FIXED | settings)


def levels(peak):
    return [value for _, value in peak.baseline]


@pytest.mark.parametrize(
    ("rows", "codes", "feet"),
    [
        ([], "BV VV VB", [0, 0]),
        ([(0, "baseline_at_valleys", "on")], "BB BB BB", [VALLEY, VALLEY]),
        (
            [(0, "baseline_at_valleys", "on"), (2.08, "baseline_at_valleys", "off")],
            "BB BV VB",
            [VALLEY],
        ),
        ([(1, "baseline_next_valley")], "BB BV VB", [VALLEY]),
        ([(2.08, "baseline_next_valley")], "BV VB BB", []),
    ],
)
def test_valleys_are_baseline_where_an_event_says_so(rows, codes, feet):
    peaks = found(TRIPLE, *rows, baseline_correction="classical")
    assert " ".join(peak.code for peak in peaks) == codes
    assert [levels(peak)[-1] for peak in peaks[: len(feet)]] == pytest.approx(feet, abs=0.1)


def test_baseline_now_ends_a_peak_on_the_signal():
    (peak,) = found(gaussian(T, 2, 100), (2.04, "baseline_now"))
    assert peak.code == "BF"
    assert peak.baseline[-1] == pytest.approx((2.04, 100 * np.exp(-2)))


def test_baseline_now_on_the_baseline_changes_nothing():
    assert found(RAMP, (1, "baseline_now")) == found(RAMP)


def test_a_held_baseline_stays_level():
    (peak,) = found(RAMP, (1, "baseline_hold", "on"), (3, "baseline_hold", "off"))
    assert (peak.code, levels(peak)) == ("HH", pytest.approx([2, 2]))
    wedge = 60 * ((peak.end_min - 1) ** 2 - (peak.start_min - 1) ** 2)
    assert peak.area == pytest.approx(gaussian_area(100) + wedge, rel=1e-4)


def test_a_peak_ends_where_it_falls_through_a_held_baseline():
    (peak,) = found(gaussian(T, 2, 100) - 2 * T, (1, "baseline_hold", "on"))
    assert peak.code == "PP"
    # The Gaussian is about 2 high there.
    assert peak.end_min == pytest.approx(2 + 0.02 * np.sqrt(2 * np.log(100 / 2.11)), abs=2e-4)


def test_a_held_baseline_serves_negative_peaks_too():
    rows = (0, "negative_peak", "on"), (1, "baseline_hold", "on")
    (peak,) = found(-gaussian(T, 2, 100) - T, *rows)
    assert (peak.code, levels(peak)) == ("HH N", pytest.approx([-1, -1]))


def test_a_backwards_baseline_runs_level_from_the_end_of_the_peak():
    (peak,) = found(gaussian(T, 2, 100) - 2 * T, (1, "baseline_backwards"))
    assert (peak.code, levels(peak)) == ("HH", pytest.approx([-2 * peak.end_min] * 2, abs=1e-3))


HUMP = gaussian(T, 2, 100) + np.interp(T, [0.8, 2, 3.2], [0, 3, 0]) + np.where(T > 3.4, -1, 0)
RANGES = (0.4, "set_baseline_from_range", 0.3), (3.7, "set_baseline_from_range", 0.2)


def test_ranges_are_joined_by_a_straight_line():
    (peak,) = found(HUMP + noise(T, 0.02), *RANGES)
    assert peak.code == "FF"
    assert levels(peak) == pytest.approx([-(t - 0.4) / 3.3 for t, _ in peak.baseline], abs=0.005)


def test_a_low_baseline_lies_one_standard_deviation_lower():
    values = gaussian(T, 2, 100) + noise(T, 0.1)
    (peak,) = found(values, (0.8, "set_low_baseline_from_range", 0.8), height_reject=5)
    assert levels(peak) == pytest.approx([-0.1, -0.1], abs=0.012)


def test_a_range_of_no_length_is_the_nearest_sample():
    (peak,) = found(RAMP, (1.0003, "set_baseline_from_range", 0))
    assert levels(peak) == pytest.approx([2, 2])


@pytest.mark.parametrize(("source", "level"), [("left", 0), ("right", -1), ("range_2", -1)])
def test_a_range_is_projected_to_other_times(source, level):
    uses = [(time, "use_baseline_from_range", source) for time in (1.5, 2.5)]
    (peak,) = found(HUMP, *RANGES, *uses)
    assert levels(peak) == pytest.approx([level, level], abs=1e-9)


@pytest.mark.parametrize("clear", [("use_baseline_from_range", "clear"), (RANGES[0][1], -1)])
def test_clearing_returns_to_the_ordinary_baseline(clear):
    assert found(RAMP, RANGES[0], (1, *clear)) == found(RAMP)


def test_a_range_that_does_not_exist_is_warned_of():
    table = table_of(T, RAMP, events=events((1, "use_baseline_from_range", "range_3")))
    assert "no set_baseline_from_range matches 'range_3'" in table.warnings[0]


@pytest.mark.parametrize("mode", ["classical", "no_penetration", "resolved"])
def test_a_run_that_ends_on_a_flank_continues_the_drift(mode):
    (peak,) = found(gaussian(T, T[-1] - 0.03, 100) + 2 * T, baseline_correction=mode)
    assert (peak.code, levels(peak)[-1]) == ("BBA", pytest.approx(2 * T[-1], abs=0.1))
    assert peak.area == pytest.approx(0.9332 * gaussian_area(100), rel=5e-3)


@pytest.mark.parametrize("mode", ["classical", "no_penetration", "resolved"])
def test_a_run_that_starts_on_a_flank_takes_the_level_after_it(mode):
    (peak,) = found(gaussian(T, 0.04, 100), baseline_correction=mode)
    assert peak.code == "HB"
    assert peak.area == pytest.approx(0.9772 * gaussian_area(100), rel=5e-3)


def test_a_limit_that_a_penetration_moved_is_coded_p():
    step = gaussian(T, 2, 100) + 40 * np.clip(T, 1, 2) ** 2
    (peak,) = found(step, baseline_correction="no_penetration")
    assert peak.code[0] == "P"
