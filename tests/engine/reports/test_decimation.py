import numpy as np
import pytest

from chromd.engine.reports.decimation import visible_pieces
from chromd.engine.signals import Signal


def test_a_long_trace_keeps_its_ends_and_every_spike():
    time, values = np.arange(200_000.0), np.zeros(200_000)
    values[[777, 779, 150_001]] = 9, -4, 3
    [(x, y)] = visible_pieces(Signal("a", "", time, values), 100)
    assert x.size <= 400
    assert (x[0], x[-1]) == (0, 199_999)
    assert dict(zip(x[y != 0], y[y != 0], strict=True)) == {777: 9, 779: -4, 150_001: 3}


@pytest.mark.parametrize("columns", [10, 10_000])
def test_marked_and_unmarked_gaps_break_the_line(columns):
    time = np.r_[0:300, 302:600, 700:1000].astype(float)
    pieces = visible_pieces(Signal("a", "", time, np.sin(time), ((299, 302),)), columns)
    assert [(x[0], x[-1]) for x, _ in pieces] == [(0, 299), (302, 599), (700, 999)]


def test_a_change_of_rate_is_no_gap():
    time = np.r_[0:100, 100:2000:50].astype(float)
    assert len(visible_pieces(Signal("a", "", time, time), 1000)) == 1
