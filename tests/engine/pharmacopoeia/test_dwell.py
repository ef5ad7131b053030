import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from chromd.engine import InputError
from chromd.engine.pharmacopoeia.dwell import GradientTest, dwell_volume
from chromd.engine.signals import Signal

TIME = np.arange(0, 30, 0.005)
NOISE = np.random.default_rng(1).normal(size=TIME.size)


def ramp(delay, length=20):
    return np.clip((TIME - delay) / length, 0, 1)


def measured(values, time=TIME, **keys):
    return dwell_volume(Signal("uv", "mAU", time, values), GradientTest(flow_ml_min=2, **keys))


@pytest.mark.parametrize("delay", [0.05, 0.55, 4])
@pytest.mark.parametrize("step", [300, -1e-6])
def test_the_dwell_volume_is_the_delay_times_the_flow(delay, step):
    found = measured(step * (5 + ramp(delay)))
    assert found.dwell_volume_ml == pytest.approx(2 * delay, abs=0.002)
    assert (found.step, found.warnings) == (pytest.approx(step, rel=1e-3), [])


def test_dispersion_noise_drift_and_bubbles_leave_it_alone():
    values = gaussian_filter1d(ramp(1.2), 40) + 0.002 * NOISE + 0.004 * TIME
    values[2230:2236] += 3
    values[5000:5010] -= 2
    assert measured(values).dwell_time_min == pytest.approx(1.2, abs=0.02)


def test_a_stirred_mixer_counts_in_full():
    kernel = np.exp(-TIME / 0.5)
    values = np.convolve(ramp(0.7), kernel / kernel.sum())[: TIME.size]
    assert measured(values).dwell_time_min == pytest.approx(1.2, abs=0.01)


def test_a_curved_response_is_read_at_half_its_height():
    share = ramp(1)
    half = (1.1 - np.sqrt(1.1**2 - 0.2)) / 0.2
    found = measured(1.1 * share - 0.1 * share**2)
    assert found.half_time_min == pytest.approx(1 + 20 * half, abs=0.02)


def test_another_program_that_returns_to_its_start():
    found = measured(ramp(2.4, 10) * (TIME < 17.4), start_min=2, gradient_min=10, hold_min=5)
    assert found.dwell_time_min == pytest.approx(0.4, abs=0.002)


@pytest.mark.parametrize(
    "values",
    [NOISE, 0 * TIME, TIME, ramp(9.5), ramp(1, 10), ramp(11, 0.01), ramp(-1), np.sin(TIME)],
    ids=["noise", "flat", "drift", "no plateau", "too short", "step", "early", "wave"],
)
def test_what_is_not_the_gradient_is_refused(values):
    with pytest.raises(InputError, match="gives no dwell volume"):
        measured(values)


@pytest.mark.parametrize("length", [18, 19, 21, 22])
def test_a_gradient_of_another_length_is_never_read_in_silence(length):
    with pytest.raises(InputError, match="gives no dwell volume"):
        measured(ramp(1.5, length))
