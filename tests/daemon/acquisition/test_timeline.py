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


def test_an_outage_that_began_while_the_daemon_was_frozen_keeps_its_length():
    line = Timeline(0.1, now=0.0)
    line.place(np.array([0.0, 1.0]), now=1.0)
    for portion in range(1, 101):
        line.place(np.array([1.0 + portion / 50]), now=8.0 + portion / 1000)
    line.reconnect(now=9.0)
    assert line.place(np.array([0.0, 0.5]), now=10.0).tolist() == [9.5, 10.0]


def test_a_device_whose_clock_is_slow_does_not_lengthen_an_outage():
    line = Timeline(0.1, now=0.0)
    for tenth in range(10_001):
        line.place(np.array([tenth / 10]), now=tenth / 10 * 1.001)
    line.reconnect(now=1005.0)
    assert line.place(np.array([0.0]), now=1006.0)[0] == pytest.approx(1005.0, abs=0.01)
