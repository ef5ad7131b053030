"""Each sample's value is its index, so its true time is its value over the rate."""

import numpy as np
import pytest

from support.line_devices import play


def reads(arrival_s, lost=None):
    """What reading ten times a second makes of samples that arrive at these times."""
    index = np.arange(len(arrival_s))
    if lost is not None:
        index, arrival_s = index[~lost], arrival_s[~lost]
    now, start = -1.0, 0
    while start < len(index):
        now = max(now + 0.096, arrival_s[start])
        end = int(np.searchsorted(arrival_s, now, side="right"))
        yield now, b"".join(b"%d\n" % n for n in index[start:end])
        start = end


def steady(rate_hz, seconds=30, jitter_s=0.005, seed=0):
    times = np.arange(int(rate_hz * seconds)) / rate_hz
    return np.maximum.accumulate(
        times + np.random.default_rng(seed).uniform(0, jitter_s, len(times))
    )


def during(times, start, seconds):
    return (times >= start) & (times < start + seconds)


def assert_true_times(record, rate_hz, within_s=0.03):
    error_s = record.times - np.array(record.values) / rate_hz
    assert np.abs(error_s).max() <= max(within_s, min(1.01 / rate_hz, 0.06))


@pytest.mark.parametrize("start", [0.45, 3, 15.02])
@pytest.mark.parametrize(
    ("rate_hz", "seconds"), [(20, 0.3), (20, 2), (200, 0.3), (200, 4), (10, 1)]
)
def test_a_stall_that_loses_samples_is_a_jump_in_time(rate_hz, seconds, start):
    times = steady(rate_hz)
    lost = during(times, start, seconds)
    record = play(reads(times, lost), rate_hz=rate_hz)
    assert len(record.gaps) == 1
    assert record.values == np.flatnonzero(~lost).tolist()
    assert_true_times(record, rate_hz)
    assert record.messages("rate") == []


def test_one_sample_missing_from_a_slow_device_is_a_gap():
    times = steady(1)
    record = play(reads(times, during(times, 10, 1)), rate_hz=1)
    assert len(record.gaps) == 1
    assert record.times.tolist() == record.values


def test_stalls_in_quick_succession_each_get_their_gap():
    times = steady(50)
    record = play(reads(times, during(times, 5, 1) | during(times, 6.3, 0.5)), rate_hz=50)
    assert len(record.gaps) == 2
    assert_true_times(record, 50)


@pytest.mark.parametrize("catch_up", [1e9, 5, 1.2])
def test_a_backlog_that_arrives_is_no_gap(catch_up):
    times = steady(50)
    late = times >= 5
    times[late] = np.maximum(times[late], 7 + (times[late] - 5) / catch_up)
    record = play(reads(times), rate_hz=50)
    assert record.gaps == record.messages("rate") == []
    assert record.times.tolist() == (np.arange(1500) / 50).tolist()


def test_the_loss_from_a_full_buffer_lies_after_its_backlog():
    times = steady(100)
    lost = during(times, 6, 2)
    times[during(times, 5, 1)] = 8.0
    record = play(reads(times, lost), rate_hz=100)
    assert len(record.gaps) == 1
    assert 550 in record.values
    assert_true_times(record, 100)


@pytest.mark.parametrize("burst_s", [0.016, 0.25, 1.0, 2.0])
def test_bursts_are_neither_gaps_nor_a_wrong_rate(burst_s):
    record = play(reads(np.ceil(steady(20, 60) / burst_s) * burst_s))
    assert record.gaps == record.messages("rate") == []
    assert len(record.values) == 1200


@pytest.mark.parametrize("rate_hz", [1, 5, 10.4, 11, 20, 21.5, 200])
@pytest.mark.parametrize("jitter_s", [0.001, 0.1, 0.3])
@pytest.mark.parametrize("error", [-0.01, 0, 0.01])
def test_jitter_and_a_slightly_wrong_crystal_raise_no_alarm(rate_hz, jitter_s, error):
    for seed in range(3):
        record = play(reads(steady(rate_hz * (1 + error), 60, jitter_s, seed)), rate_hz=rate_hz)
        assert record.gaps == record.messages("rate") == []


@pytest.mark.parametrize("actual_hz", [2, 10, 18, 21, 25, 200])
def test_another_rate_is_named_within_seconds_and_is_no_gap(actual_hz):
    record = play(reads(steady(actual_hz, 8)))
    (message,) = record.messages("rate")
    assert float(message.split(" at ")[1].split()[0]) == pytest.approx(actual_hz, rel=0.02)
    assert "rate_hz is 20 Hz" in message
    assert record.gaps == []
    assert play(reads(steady(actual_hz, 8)), check_rate=False).messages("rate") == []


def test_the_rate_condition_clears_when_the_rate_is_put_right():
    times = np.concatenate([steady(10, 10), 10 + steady(20, 30)])
    assert play(reads(times)).messages("rate")[-1] is None


def test_a_sped_up_device_loses_its_own_time_in_a_stall():
    times = steady(200)
    record = play(reads(times, during(times, 10, 2)), check_rate=False)
    assert len(record.gaps) == 1
    assert_true_times(record, 20, within_s=0.5)


def test_a_pause_in_a_flood_is_no_gap():
    assert play([(0, b"1\n" * 9000), (2, b"1\n" * 5), (2.1, b"1\n")]).gaps == []


@pytest.mark.parametrize(("before", "after"), [(b"12", b"3.4\n"), (b"", b"3.4\n")])
def test_what_a_stall_leaves_of_a_line_is_not_read(before, after):
    arrivals = [(n / 20, b"723.4\n") for n in range(100)] + [(4.99, before), (7, after)]
    record = play(arrivals + [(n / 20, b"723.4\n") for n in range(141, 200)])
    assert set(record.values) == {723.4}
    assert record.times[-1] == pytest.approx(199 / 20)


@pytest.mark.parametrize("backlog_s", [0.1, 2])
def test_a_stream_that_ends_while_the_reader_is_frozen_has_no_gap(backlog_s):
    times = steady(50, seconds=5 + backlog_s)
    times[times >= 5] = 9
    record = play(reads(times), rate_hz=50)
    assert record.gaps == []
    assert record.times.tolist() == (np.arange(len(times)) / 50).tolist()


def test_a_stream_that_ends_just_after_a_loss_has_its_gap():
    times = steady(50, seconds=7.1)
    looks = [(now, b"") for now in np.arange(5.2, 7, 0.3)]
    record = play(sorted([*reads(times, during(times, 5, 2)), *looks]), rate_hz=50)
    assert len(record.gaps) == 1
    assert_true_times(record, 50)
