import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from chromd.daemon.views.decimation import min_max, trace_of
from chromd.daemon.views.history import MOST_POINTS, Envelope


@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=300), st.integers(1, 40))
def test_decimation_keeps_real_points_with_both_ends_and_both_extremes(numbers, bins):
    values = np.array(numbers)
    time, kept = min_max(np.arange(values.size) * 1.0, values, bins)
    assert kept.tolist() == values[time.astype(int)].tolist()
    assert (kept.min(), kept.max(), time[0], time[-1]) == (
        values.min(),
        values.max(),
        0,
        values.size - 1,
    )
    assert kept.size <= 2 * bins + 2


def test_a_day_at_100_hz_stays_small_and_keeps_a_one_sample_spike_and_a_gap():
    envelope, rng = Envelope(), np.random.default_rng(0)
    for minute in range(24 * 60):
        values = rng.normal(0, 1, 6000)
        values[3000] += 500 * (minute == 7)
        if minute != 300:
            envelope.add(minute + np.arange(6000) / 6000, values, 1 / 60)
    time, values = envelope.points()
    assert time.size <= MOST_POINTS
    trace = trace_of(time, values, (None, None), 2000)
    assert len(trace.values) <= 2003
    assert trace.time_min[int(np.nanargmax(np.array(trace.values, float)))] == 7.5
    assert 300 < trace.time_min[trace.values.index(None)] < 301
    last_ten_min = trace_of(time, values, (24 * 60 - 10, None), 2000)
    assert np.diff(last_ten_min.time_min).max() < 2 / 60
