import numpy as np
import pytest

from chromd.daemon.acquisition.timeline import Timeline


def test_times_follow_the_device_and_not_their_arrival():
    line = Timeline(0.1, now=100.0)
    assert line.place(np.array([50.0, 50.5]), now=107.0).tolist() == [0.0, 0.5]
    assert line.place(np.array([51.0]), now=300.0).tolist() == [1.0]


def test_an_outage_is_as_long_as_the_monotonic_clock_says():
    line = Timeline(0.1, now=0.0)
    line.place(np.array([0.0, 1.0]), now=1.0)
    line.reconnect(now=30.0)
    assert line.place(np.array([0.0, 0.5]), now=31.0).tolist() == [30.5, 31.0]


def test_a_quick_reconnection_never_steps_back():
    line = Timeline(10.0, now=0.0)
    line.place(np.array([0.0]), now=0.0)
    line.reconnect(now=0.1)
    assert line.place(np.array([0.0]), now=0.2).tolist() == [10.0]


@pytest.mark.parametrize("times", [[1.0], [2.0, 2.0], [2.0, np.nan], [np.inf]])
def test_times_that_do_not_increase_are_refused(times):
    line = Timeline(1.0, now=0.0)
    line.place(np.array([0.0, 1.0]), now=1.0)
    with pytest.raises(ValueError, match="do not increase"):
        line.place(np.array(times), now=2.0)
