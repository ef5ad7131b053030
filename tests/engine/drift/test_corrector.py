"""The contract that every corrector keeps."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chromd.engine.drift import DriftSettings, correct, make_corrector
from chromd.engine.errors import InputError
from chromd.engine.signals import Signal

BLANK = Signal("fid", "mV", np.array([0.0, 3.0, 9.0]), np.array([5.0, 6.0, 8.0]))
MODES = [DriftSettings(mode=m) for m in ("adaptive", "patent1", "patent2", "blank", "off")]
MODES.append(DriftSettings(mode="patent1", bunching=3, block_size=4, threshold=0.1))
pytestmark = pytest.mark.parametrize("mode", MODES, ids=lambda m: f"{m.mode}-{m.bunching}")


def stream(mode, time_min, values, cuts=()):
    corrector = make_corrector(mode, BLANK)
    blocks = zip(np.split(time_min, cuts), np.split(values, cuts), strict=True)
    parts = [*(corrector.push(*block) for block in blocks), corrector.flush()]
    return np.hstack([[p.time_min, p.raw, p.baseline, p.corrected] for p in parts])


def rough_run(seed, size, step_s):
    """Uneven times that start negative and have gaps; spikes, steps and stuck readings."""
    rng = np.random.default_rng(seed)
    steps = step_s * rng.uniform(0.5, 1.5, size) + 200 * (rng.random(size) < 0.002)
    jumps = rng.normal(0, 3, size) * (rng.random(size) < 0.01)
    values = rng.normal(0, 0.02, size) + jumps.cumsum() + np.abs(jumps[::-1])
    values = np.round(values, rng.integers(0, 5)) * 10.0 ** rng.integers(-14, 12)
    return (steps.cumsum() - 30) / 60, values


@settings(derandomize=True, deadline=None, max_examples=30, database=None)
@given(
    seed=st.integers(0, 2**32),
    size=st.sampled_from([1, 2, 3, 11, 41, 700, 2500]),
    step_s=st.sampled_from([0.001, 0.05, 0.3, 2, 100]),
    cuts=st.lists(st.integers(0, 2500), max_size=30),
)
def test_each_sample_comes_out_once_and_the_same_however_it_is_cut(mode, seed, size, step_s, cuts):
    time_min, values = rough_run(seed, size, step_s)
    whole = stream(mode, time_min, values)
    assert np.isfinite(whole).all()
    np.testing.assert_array_equal(whole[[0, 1, 3]], [time_min, values, values - whole[2]])
    np.testing.assert_array_equal(stream(mode, time_min, values, sorted(cuts)), whole)


def test_one_sample_at_a_time_gives_the_same_as_a_whole_signal(mode):
    time_min, values = rough_run(3, 1500, 0.2)
    whole = correct(Signal("fid", "mV", time_min, values), mode, BLANK)
    np.testing.assert_array_equal(stream(mode, time_min, values, range(1500))[2], whole.baseline)


def test_no_sample_is_held_for_five_seconds(mode, trace):
    run, corrector, settled = trace().add_peaks(), make_corrector(mode, BLANK), 0
    values = run.values
    for index in range(1500):
        settled += corrector.push([run.t[index] / 60], [values[index]]).raw.size
        assert index + 1 - settled < 5 * run.rate_hz


def test_memory_does_not_grow_with_the_run(mode):
    corrector, rng, sizes = make_corrector(mode, BLANK), np.random.default_rng(0), []
    for start in range(0, 30_000, 250):
        t = np.arange(start, start + 250.0)
        corrector.push(t / 60, rng.normal(size=250) + 100 * np.exp(-((t % 200 - 99) ** 2) / 20))
        sizes.append(len(pickle.dumps(corrector)))
    assert max(sizes[20:]) < 1.3 * max(sizes[:20])


def test_the_callers_arrays_may_be_reused(mode):
    time_min, values = rough_run(5, 600, 0.1)
    corrector, buffer, baselines = make_corrector(mode, BLANK), np.empty((2, 3)), []
    for block in np.split(np.array([time_min, values]), 200, axis=1):
        buffer[:] = block
        baselines.append(corrector.push(*buffer).baseline)
    baselines.append(corrector.flush().baseline)
    np.testing.assert_array_equal(np.concatenate(baselines), stream(mode, time_min, values)[2])


def test_noise_and_drift_are_measured_between_the_peaks(mode, trace):
    run, corrector = trace().add_peaks(height=500), make_corrector(mode, BLANK)
    assert (corrector.noise, corrector.drift_per_h) == (None, None)
    corrector.push(run.t[:10_100] / 60, run.values[:10_100])
    assert corrector.noise == pytest.approx(0.02, rel=0.15)
    assert corrector.drift_per_h == pytest.approx(0.005 * 3600, rel=0.15)


@pytest.mark.parametrize(
    ("time_min", "values"),
    [
        ([2, 3], [1]),
        ([2], [np.nan]),
        ([np.nan], [1]),
        ([np.inf], [1]),
        ([3, 2], [1, 1]),
        ([1], [1]),
    ],
)
def test_a_bad_block_is_refused_and_the_run_goes_on(mode, time_min, values):
    corrector = make_corrector(mode, BLANK)
    parts = [corrector.push([1], [7])]
    with pytest.raises(InputError, match="drift correction needs"):
        corrector.push(time_min, values)
    parts += [corrector.push([2], [8]), corrector.flush()]
    assert np.concatenate([part.raw for part in parts]).tolist() == [7, 8]


def test_a_run_may_be_empty_but_ends_for_good(mode):
    corrector = make_corrector(mode, BLANK)
    assert corrector.push([], []).raw.size == corrector.flush().raw.size == 0
    with pytest.raises(RuntimeError, match="flushed"):
        corrector.push([0], [0])
