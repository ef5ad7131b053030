"""Numbers worked through the patent's steps, with blocks of three points."""

import numpy as np
import pytest

from chromd.engine.drift import DriftSettings, correct
from chromd.engine.signals import Signal


def corrected(mode, y, **settings):
    signal = Signal("fid", "mV", np.arange(len(y)) / 600, np.array(y, float))
    return correct(signal, DriftSettings(mode=mode, **{"block_size": 3, **settings})).corrected


def test_the_second_embodiment_follows_its_flow_chart():
    blocks = [
        ([10, 1, 1], [0, 0, 0]),  # S6: K = 1
        ([1.5, 1.5, 0.75], [0.25, 0.5, 0]),  # S11, S12: K = 1.25
        ([5, 5, -4], [3.75, 7.5, 2.25]),  # S14
        ([3, 0, -0.5], [4, 2.75, 1]),  # S18: within twice the threshold, and K stays
        ([2, 2, 2], [1, 1, 1]),  # S11: K = 2
        ([3, 3, 3], [2, 3, 4]),  # S10: on the threshold is a peak
    ]
    dy, expected = np.hstack(blocks)
    assert corrected("patent2", dy.cumsum(), threshold=1) == pytest.approx(expected)


def test_the_first_embodiment_needs_two_calm_blocks_after_a_peak():
    blocks = [
        *[([1, 1, 1], [0, 0, 0])] * 4,  # k2 = 1, dk = 0
        ([5, 5, -4], [4, 8, 3]),
        ([2.5, 1, 1], [4.5, 4.5, 4.5]),  # calm, but still corrected by k2
        ([2.5, 1, 2.5], [5, 4, 4.5]),  # baseline: the line through dy is level at 2
    ]
    dy, expected = np.hstack(blocks)
    assert corrected("patent1", dy.cumsum(), threshold=1) == pytest.approx(expected)


@pytest.mark.parametrize(("threshold", "last_block"), [(0.8, [0, 0, 0]), (0.6, [0.9, 2, 3.3])])
def test_the_first_embodiment_moves_its_band_with_the_change_of_slope(threshold, last_block):
    # k1 = 0.8, k2 = 1.4 and dk = 0.2, so dy = 2.3, 2.5, 2.7 are each 0.7 from the band's centre.
    result = corrected("patent1", 0.1 * np.arange(15) ** 2, threshold=threshold)
    assert result == pytest.approx([0] * 12 + last_block, abs=1e-12)


def test_the_first_four_blocks_are_baseline_whatever_they_hold():
    result = corrected("patent1", [0] * 9 + [0, 9, 9], threshold=0.1)
    assert result[9:] == pytest.approx([-3, 3, 0])


def test_bunching_judges_means_and_keeps_every_sample():
    y = np.arange(18.0) + np.tile([4, -4], 9)
    result = corrected("patent2", y, threshold=0.5, bunching=2)
    assert result[1:-1] == pytest.approx(np.tile([4, -4], 9)[1:-1])


@pytest.mark.parametrize("mode", ["patent1", "patent2"])
def test_without_a_threshold_a_sharp_peak_is_kept_and_the_drift_goes(mode, trace):
    run = trace(rate_hz=2).add_peak(60, 1.5, 50)
    result = corrected(mode, run.values[:200], block_size=10)
    assert result.max() == pytest.approx(50, rel=0.01)
    assert np.abs(result[:90]).max() < 0.1
