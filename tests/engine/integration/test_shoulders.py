import numpy as np
import pytest

from support.traces import (
    area_over_baseline,
    events,
    gaussian,
    gaussian_area,
    noise,
    peaks_of,
    times,
)

T = times(rate_hz=20)
FIXED = {"slope_sensitivity": 10, "peak_width_min": 0.04, "height_reject": 0.5}
WHOLE = gaussian_area(130)


def shouldered(side):
    return gaussian(T, 2, 100) + gaussian(T, 2 + side * 0.057, 30)


@pytest.mark.parametrize(("side", "kind"), [(1, "B"), (-1, "F")])
def test_a_drop_line_parts_a_shoulder_where_the_flank_bends_most(side, kind):
    values = shouldered(side)
    assert len(peaks_of(T, values, **FIXED)) == 1
    main, shoulder = peaks_of(T, values + noise(T, 0.01), shoulders="drop", **FIXED)[::side]
    assert (main.code[3:], shoulder.code[3:]) == ("", kind)
    bend = np.gradient(np.gradient(values)) * (side * (T - 2) > 0.02)
    assert shoulder.baseline[::side][0][0] == pytest.approx(T[bend.argmax()], abs=0.002)
    assert shoulder.rt_min == pytest.approx(T[bend.argmin()], abs=0.002)
    assert shoulder.area == pytest.approx(gaussian_area(30), rel=0.1)
    assert main.area + shoulder.area == pytest.approx(WHOLE, rel=2e-3)


@pytest.mark.parametrize(("side", "kind"), [(1, "b"), (-1, "f")])
def test_a_tangent_skims_a_shoulder(side, kind):
    values = shouldered(side)
    main, shoulder = peaks_of(T, values, shoulders="tangent", skim_mode="straight", **FIXED)[::side]
    assert (main.code, shoulder.code[3], shoulder.parent_rt_min) == ("BB R", kind, main.rt_min)
    time, level = np.array(shoulder.baseline).T
    assert level == pytest.approx(np.interp(time, T, values))
    under = (time[0] <= T) & (time[1] >= T)
    assert (values - np.interp(T, time, level))[under].min() > -0.05
    assert shoulder.area == pytest.approx(area_over_baseline(T, values, shoulder), rel=1e-4)
    assert main.area + shoulder.area == pytest.approx(WHOLE, rel=2e-3)


@pytest.mark.parametrize("seed", range(5))
def test_noise_and_tailing_make_no_shoulder(seed):
    tailed = np.convolve(gaussian(T, 2, 100), np.exp(-T / 0.03) / 36)[: T.size]
    assert len(peaks_of(T, tailed + noise(T, 0.3, seed), shoulders="drop")) == 1


def test_a_shoulder_under_the_rejects_stays_in_its_peak():
    (peak,) = peaks_of(T, shouldered(1), shoulders="drop", area_reject=120, **FIXED)
    assert peak.area == pytest.approx(WHOLE, rel=2e-3)


@pytest.mark.parametrize(
    ("initial", "row", "kinds"),
    [
        ("off", (1, "shoulders", "tangent"), "Rb"),
        ("off", (3, "shoulders", "drop"), ""),
        ("off", (1, "detect_shoulders", "on"), "B"),
        ("tangent", (1, "detect_shoulders", "off"), ""),
    ],
)
def test_events_switch_shoulders(initial, row, kinds):
    peaks = peaks_of(T, shouldered(1), shoulders=initial, events=events(row), **FIXED)
    assert "".join(peak.code[3:] for peak in peaks) == kinds
