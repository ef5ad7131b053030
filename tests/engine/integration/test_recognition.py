import numpy as np
import pytest

from chromd.engine.integration.filters import COARSE, FINE, MEDIUM, bunched, scale_for, slopes
from chromd.engine.integration.recognition import recognise
from chromd.engine.integration.settings import IntegrationSettings
from chromd.engine.integration.timetable import Timetable
from chromd.engine.integration.trace import Trace
from chromd.engine.integration.widths import ExpectedWidth
from chromd.engine.signals import Signal
from support.traces import SIGMA_MIN, gaussian, noise, peaks_of, times

T = times()


@pytest.mark.parametrize(
    ("points", "scale"),
    [
        (5, (1, FINE)),
        (12, (1, MEDIUM)),
        (18, (1, COARSE)),
        (24, (2, MEDIUM)),
        (36, (2, COARSE)),
        (72, (4, COARSE)),
        (100, (8, MEDIUM)),
    ],
)
def test_width_chooses_bunching_and_filter(points, scale):
    assert scale_for(points) == scale
    assert scale_for(points).suits(points)


def test_bunching_averages_whole_bunches():
    assert bunched(np.arange(7.0), 2).tolist() == [0.5, 2.5, 4.5]


@pytest.mark.parametrize("reach", [1, 2, 4])
def test_every_filter_reads_a_ramp_per_minute_on_uneven_steps(reach):
    time = np.cumsum(np.random.default_rng(0).uniform(0.01, 0.02, 30))
    assert slopes(time, 7 * time + 3, reach)[2 * reach - 1 :] == pytest.approx(7)


@pytest.mark.parametrize(("share", "count"), [(0.6, 1), (1.05, 0)])
def test_a_peak_is_found_only_if_steeper_than_the_sensitivity(share, count):
    steepest = 10 * np.exp(-0.5) / SIGMA_MIN
    found = peaks_of(T, gaussian(T, 2, 10), slope_sensitivity=share * steepest, peak_width_min=0.04)
    assert len(found) == count


def test_a_spike_confirms_no_rise():
    values = np.zeros(T.size)
    values[1000] = 50
    assert peaks_of(T, values, slope_sensitivity=5, peak_width_min=0.02) == []


@pytest.mark.parametrize(("technique", "sigmas"), [("gc", 2.5066), ("lc", 0.3 * 2 + 0.7 * 2.5066)])
def test_expected_width_moves_a_quarter_of_the_way_to_each_peak(technique, sigmas):
    trace = Trace.of(Signal("fid", "", T, gaussian(T, 1, 100) + gaussian(T, 3, 100)))
    settings = IntegrationSettings(slope_sensitivity=1, peak_width_min=0.02, technique=technique)
    timetable = Timetable(settings)
    _, second = recognise(trace, timetable, ExpectedWidth(trace, timetable))
    width_min = 0.75 * 0.02 + 0.25 * sigmas * SIGMA_MIN
    assert second.expected * trace.step == pytest.approx(width_min, rel=0.01)


def test_a_broad_noisy_peak_after_narrow_ones_stays_whole():
    time = times(10)
    values = sum(gaussian(time, rt, 100, 0.01) for rt in (1, 1.5, 2)) + gaussian(time, 6, 10, 0.2)
    found = peaks_of(time, values + noise(time, 0.02))
    assert [peak.rt_min for peak in found] == pytest.approx([1, 1.5, 2, 6], abs=0.02)
    assert found[-1].area == pytest.approx(10 * 0.2 * 60 * 2.5066, rel=0.03)


def test_a_step_under_the_height_reject_does_not_start_the_next_peak():
    values = np.interp(T, [1, 1.02], [0, 0.5]) + gaussian(T, 3, 100)
    given = {"slope_sensitivity": 5, "peak_width_min": 0.04, "baseline_correction": "classical"}
    (peak,) = peaks_of(T, values, height_reject=1, **given)
    assert peak.start_min > 2.8


def test_a_peak_that_falls_more_gently_than_the_sensitivity_still_ends():
    values = np.interp(T, [1, 1.05, 3.5], [0, 10, 0])
    (peak,) = peaks_of(T, values, slope_sensitivity=5, peak_width_min=0.04, height_reject=1)
    assert peak.rt_min == pytest.approx(1.05, abs=0.01)
