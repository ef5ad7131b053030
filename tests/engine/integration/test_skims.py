import numpy as np
import pytest
from scipy.stats import exponnorm

from support.traces import area_over_baseline, events, gaussian, gaussian_area, peaks_of, times

T = times()
# An area of 6000 whose tail is an exponential with a time constant of 0.1 min.
PARENT = 100 * exponnorm(5, 1, 0.02).pdf(T)
TAILED = PARENT + gaussian(T, 1.35, 40, 0.01)
SKIM = {
    "baseline_correction": "advanced",
    "slope_sensitivity": 2,
    "peak_width_min": 0.02,
    "tail_skim_height_ratio": 5,
}


@pytest.mark.parametrize(
    ("mode", "kind", "error"),
    [("new_exponential", "E", 0.03), ("exponential", "X", 0.06), ("standard", "T", 0.06)],
)
def test_a_rider_is_skimmed_and_the_parent_keeps_the_rest(mode, kind, error):
    parent, rider = peaks_of(T, TAILED, skim_mode=mode, **SKIM)
    assert (parent.code[3], rider.code[3], rider.parent_rt_min) == ("R", kind, parent.rt_min)
    assert rider.area == pytest.approx(gaussian_area(40, 0.01), rel=error)
    assert parent.area + rider.area == pytest.approx(6000 + gaussian_area(40, 0.01), rel=2e-3)
    assert area_over_baseline(T, TAILED, rider) == pytest.approx(rider.area, rel=1e-4)
    whole = area_over_baseline(T, TAILED, parent)
    assert whole - rider.area == pytest.approx(parent.area, rel=1e-4)


def test_a_straight_skim_is_the_tangent_from_the_valley():
    _, rider = peaks_of(T, TAILED, skim_mode="straight", **SKIM)
    (t0, y0), (t1, y1) = rider.baseline
    slope = np.gradient(TAILED, T)
    assert [y0, y1] == pytest.approx(np.interp([t0, t1], T, TAILED))
    assert t0 == pytest.approx(T[(T > 1.2) & (slope > 0)][0], abs=0.002)
    beyond = rider.rt_min < T
    assert (y1 - y0) / (t1 - t0) == pytest.approx(
        min((TAILED[beyond] - y0) / (T[beyond] - t0)), rel=0.01
    )


def test_a_front_skim_mirrors_a_tail_skim():
    settings = {**SKIM, "tail_skim_height_ratio": 0, "front_skim_height_ratio": 5}
    rider, parent = peaks_of(T, TAILED[::-1], skim_mode="new_exponential", **settings)
    assert rider.parent_rt_min == parent.rt_min
    assert rider.area == pytest.approx(gaussian_area(40, 0.01), rel=0.03)


@pytest.mark.parametrize(
    "criterion",
    [{"tail_skim_height_ratio": 20}, {"tail_skim_height_ratio": 0}, {"skim_valley_ratio": 1.2}],
)
def test_a_rider_that_fails_a_criterion_gets_a_drop_line(criterion):
    assert [peak.code for peak in peaks_of(T, TAILED, **SKIM | criterion)] == ["BV", "VB"]


@pytest.mark.parametrize("reject", [{"area_reject": 100}, {"area_percent_reject": 2}])
def test_a_rejected_rider_stays_in_its_parent(reject):
    (parent,) = peaks_of(T, TAILED, **SKIM | reject)
    assert parent.area == pytest.approx(6000 + gaussian_area(40, 0.01), rel=2e-3)


@pytest.mark.parametrize(("share", "kinds"), [(0.9, "ST"), (1.1, "")])
def test_a_solvent_peak_is_known_by_its_slope_and_always_skims(share, kinds):
    per_second = np.diff(PARENT).max() * 10
    event = {"time_min": 0, "event": "solvent_peak_slope", "value": share * per_second}
    found = peaks_of(T, TAILED, **SKIM | {"tail_skim_height_ratio": 0}, events=[event])
    assert "".join(peak.code[3:] for peak in found) == kinds


@pytest.mark.parametrize(("off", "kinds"), [(3, "STT"), (1.4, "ST")])
def test_tail_tangent_skim_makes_the_next_peak_a_solvent_until_it_is_off(off, kinds):
    rows = events((0.5, "tail_tangent_skim", "on"), (off, "tail_tangent_skim", "off"))
    values = TAILED + gaussian(T, 1.5, 40, 0.01)
    found = peaks_of(T, values, **SKIM | {"tail_skim_height_ratio": 0}, events=rows)
    assert (len(found), "".join(peak.code[3:] for peak in found)) == (3, kinds)


def test_the_skim_mode_changes_during_the_run():
    _, rider = peaks_of(T, TAILED, events=events((0.5, "tangent_skim_mode", "exponential")), **SKIM)
    assert rider.code[3] == "X"


def test_riders_stay_when_their_parent_is_over_the_maximum():
    (rider,) = peaks_of(T, TAILED, events=events((0, "maximum_area", 1000)), **SKIM)
    assert (rider.rt_min, rider.parent_rt_min) == (pytest.approx(1.35, abs=0.002), None)
