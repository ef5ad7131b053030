from itertools import pairwise
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chromd.engine.integration import integrate
from chromd.engine.integration.settings import (
    NOT_NEGATIVE,
    POSITIVE,
    RANGES,
    WORDS,
    BaselineCorrection,
    EventName,
    IntegrationSettings,
    ManualEventName,
    SkimMode,
)
from chromd.engine.signals import Signal
from support.traces import events, gaussian, gaussian_area, noise, peaks_of, table_of, times

T = times()
RUN = gaussian(T, 1, 5) + gaussian(T, 2, 100) + gaussian(T, 2.08, 60) + T + noise(T, 0.02)


@pytest.mark.parametrize("size", [0, 1, 2, 5, 100])
def test_a_flat_or_tiny_signal_has_no_peaks(size):
    assert peaks_of(T[:size], np.full(size, 3.0)) == []


@pytest.mark.parametrize("seed", range(5))
def test_pure_noise_has_no_peaks(seed):
    white = noise(T, 1, seed)
    for values in (white, np.convolve(white, np.hanning(10), "same"), np.round(white / 3)):
        assert peaks_of(T, values) == []


@pytest.mark.parametrize("size", [600, 20_000])
def test_noise_that_a_slow_filter_has_smoothed_has_no_peaks(size):
    time = times(40)[:size]
    for seed in range(10):
        for kernel in (np.ones(20), np.hanning(10), 0.98 ** np.arange(300)):
            white = np.random.default_rng(seed).normal(size=size + kernel.size - 1)
            assert peaks_of(time, np.convolve(white, kernel, "valid")) == []


def test_a_narrow_peak_among_swells_of_the_baseline_is_found():
    time = times(20)
    wander = 3 * np.sin(1.7 * time) + 2 * np.sin(2.9 * time)
    found = peaks_of(time, wander + gaussian(time, 10, 3) + noise(time, 0.02))
    assert any(abs(peak.rt_min - 10) < 0.01 for peak in found)


def test_a_run_with_no_stretch_of_baseline_is_warned_of():
    train = sum(gaussian(T, rt, 100) for rt in np.arange(0.05, 4, 0.1)) + noise(T, 0.01)
    table = table_of(T, train)
    assert len(table.peaks) == 40
    assert "no stretch of baseline" in table.warnings[0]
    assert table_of(T, RUN).warnings == []


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e6, 0), (1, 1e6), (1e-3, -50)])
def test_automatic_parameters_ignore_unit_and_offset(scale, offset):
    expected = [scale * peak.area for peak in peaks_of(T, RUN)]
    assert len(expected) == 3
    areas = [peak.area for peak in peaks_of(T, scale * RUN + offset)]
    assert areas == pytest.approx(expected, rel=1e-6, abs=0)


def test_automatic_values_pasted_into_a_method_give_the_same_table():
    table = table_of(T, RUN)
    pasted = table.settings.model_dump(mode="json")
    assert None not in pasted.values()
    assert table_of(T, RUN, **pasted) == table


def test_uneven_steps_give_the_true_area():
    time = np.cumsum(np.random.default_rng(1).uniform(0.5, 1.5, T.size)) / 600
    (peak,) = peaks_of(time, gaussian(time, 2, 100) + noise(time, 0.01))
    assert peak.area == pytest.approx(gaussian_area(100), rel=2e-3)


@pytest.mark.parametrize(("gap_min", "count"), [(2.02, 1), (3.0, 0)])
def test_only_a_gap_under_a_peak_is_warned_of(gap_min, count):
    time = T[(gap_min > T) | (gap_min + 0.015 < T)]
    warnings = table_of(time, gaussian(time, 2, 100)).warnings
    assert ["missing under the peak at 2.000 min" in w for w in warnings] == [True] * count


def test_a_saturated_peak_is_warned_of():
    signal = Signal("fid", "", T, np.minimum(gaussian(T, 2, 100), 80), limits=(-80, 80))
    table = integrate(signal, IntegrationSettings())
    assert [peak.rt_min for peak in table.peaks] == pytest.approx([2], abs=0.002)
    assert "at its limit" in table.warnings[0]


def test_too_few_samples_across_a_peak_are_warned_of():
    (warning,) = table_of(T, gaussian(T, 2, 100, 0.0015)).warnings
    assert "raise the data rate" in warning


@pytest.mark.parametrize(("top", "code"), [(80, "BBO"), (101, "BB")])
def test_a_flat_top_is_over_range_but_a_top_within_one_digit_is_not(top, code):
    values = np.round(np.minimum(gaussian(T, 2, 100, 0.1), top), 1)
    assert np.count_nonzero(values == values.max()) >= 3
    assert [peak.code for peak in peaks_of(T, values)] == [code]


@pytest.mark.parametrize("limits", [None, (-80, 80)])
def test_a_clipped_negative_peak_is_under_range(limits):
    signal = Signal("fid", "", T, np.maximum(gaussian(T, 2, -100), -80), limits=limits)
    given = {"slope_sensitivity": 5, "peak_width_min": 0.04}
    table = integrate(
        signal, IntegrationSettings(events=events((0, "negative_peak", "on")), **given)
    )
    assert [peak.code for peak in table.peaks] == ["BBUN"]
    assert "lower limit" in table.warnings[0]


def test_a_recorded_gap_marks_a_peak_distorted_however_short():
    time = np.delete(T, 1210)
    signal = Signal("fid", "", time, gaussian(time, 2, 100), gaps_min=((T[1209], T[1211]),))
    (peak,) = integrate(signal, IntegrationSettings()).peaks
    assert (peak.code, peak.area) == ("BBD", pytest.approx(gaussian_area(100), rel=1e-3))


def timed_event(name):
    value = st.none()
    if name in WORDS:
        value = st.sampled_from(WORDS[name])
    elif name in (*POSITIVE, *NOT_NEGATIVE, *RANGES):
        value = st.sampled_from([0.004, 0.05, 30.0])
    return st.fixed_dictionaries({"time_min": MOMENTS, "event": st.just(name), "value": value})


def manual_event(name, start, length):
    end = None if name == "split_peak" else start + length
    return {"event": name, "start_min": start, "end_min": end}


MOMENTS = st.integers(-10, 210).map(lambda sample: sample / 600)


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(
    seed=st.integers(0, 1000),
    mode=st.sampled_from(get_args(BaselineCorrection)),
    skim=st.sampled_from(get_args(SkimMode)),
    ratio=st.sampled_from([0, 1.5]),
    timed=st.lists(st.sampled_from(get_args(EventName)).flatmap(timed_event), max_size=8),
    manual=st.lists(
        st.builds(
            manual_event, st.sampled_from(get_args(ManualEventName)), MOMENTS, st.floats(0.001, 0.1)
        ),
        max_size=3,
    ),
)
def test_any_events_give_ordered_peaks_that_do_not_overlap(seed, mode, skim, ratio, timed, manual):
    found = peaks_of(
        T[:200],
        np.cumsum(np.convolve(noise(T[:200], 10, seed), np.ones(1 + seed % 5), "same").round()),
        slope_sensitivity=10,
        height_reject=0,
        baseline_correction=mode,
        skim_mode=skim,
        tail_skim_height_ratio=ratio,
        front_skim_height_ratio=ratio,
        events=timed,
        manual_events=manual,
    )
    assert all(p.start_min <= p.rt_min <= p.end_min for p in found)
    assert all(p.area > 0 or p.code.endswith("+") for p in found)
    parents = [peak for peak in found if peak.parent_rt_min is None]
    assert all(a.end_min <= b.start_min for a, b in pairwise(parents))
