import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.line_devices import play


def stamped(stamps, size=3, **keys):
    """Each row's value is its place in ``stamps``."""
    lines = [f"{stamp},{n}\n".encode() for n, stamp in enumerate(stamps)]
    arrivals = [(n / 20, b"".join(lines[n : n + size])) for n in range(0, len(lines), size)]
    keys = keys if "timestamp_column" in keys else {"counter_column": 1} | keys
    return play(arrivals, first_line="keep", **keys)


def slots(record):
    return (record.times * 20).round(6).tolist()


def test_a_jump_of_the_counter_is_a_gap_of_that_length():
    record = stamped([7, 8, 9, 13, 14, 16, 18, 19])
    assert slots(record) == [0, 1, 2, 6, 7, 9, 11, 12]
    assert len(record.gaps) == 3


@pytest.mark.parametrize(
    ("span", "lowest", "keys"),
    [(256, 0, {}), (2**16, -(2**15), {}), (2**32, 0, {}), (1000, 0, {}), (60, 0, {"wrap": 60})],
)
def test_a_wrap_around_is_no_gap(span, lowest, keys):
    record = stamped([(n - 20) % span + lowest for n in range(600)], **keys)
    assert slots(record) == list(range(600))
    assert record.gaps == []


def test_samples_lost_across_a_wrap_around_are_counted():
    assert slots(stamped([252, 253, 254, 1, 2])) == [0, 1, 2, 5, 6]


def test_a_millisecond_timestamp_wraps_too():
    stamps = [(50 * n - 520) % 2**32 for n in range(30)]
    assert slots(stamped(stamps, timestamp_column=1, timestamp_unit="ms")) == list(range(30))


@pytest.mark.parametrize("restart", [0, 10**9])
def test_a_reset_is_a_gap_and_time_goes_on(restart):
    record = stamped([700, 701, 702, restart, restart + 1, restart + 2], size=1)
    assert slots(record) == [0, 1, 2, 4, 5, 6]
    assert record.gaps == ["the device's counter was reset"]


def test_repeated_lines_are_read_once():
    record = stamped([70, 71, 71, 72, 73, 71, 72, 73, 74])
    assert record.values == [0, 1, 3, 4, 8]
    assert slots(record) == [0, 1, 2, 3, 4]
    assert record.gaps == []


@given(
    place=st.integers(0, 27),
    corrupt=st.integers(0, 130) | st.integers(-(10**12), 10**12),
    size=st.integers(1, 30),
    keys=st.sampled_from([{}, {"timestamp_column": 1}]),
)
def test_one_corrupt_stamp_moves_no_other_sample(place, corrupt, size, keys):
    stamps = list(range(85, 115))
    stamps[place] = corrupt
    record = stamped(stamps, size, **keys)
    ticks = record.times * (1 if keys else 20)
    others = np.array(record.values) != place
    assert others.sum() >= 28
    assert np.ptp((ticks - record.values)[others]) < 1e-9


def test_the_rate_is_judged_by_the_timestamps():
    right = stamped([n / 20 for n in range(4000)], size=1, timestamp_column=1)
    assert right.messages("rate") == []
    wrong = stamped([n / 5 for n in range(40)], timestamp_column=1)
    assert "at 5 Hz" in wrong.messages("rate")[0]
    assert wrong.gaps == []
    assert wrong.times == pytest.approx(np.arange(40) / 5)


def test_coarse_timestamps_are_no_gaps():
    stamps = [int(n * 1.25) for n in range(4000)]
    record = stamped(stamps, 80, timestamp_column=1, timestamp_unit="ms", rate_hz=800)
    assert record.gaps == record.messages("rate") == []


def test_a_reading_that_is_polled_twice_is_no_fault():
    record = stamped([5, 5, 6, 8, 8, 9, 9, 10], size=1, query="READ?")
    assert slots(record) == [0, 1, 3, 4, 5]
    assert record.messages("unreadable") == []


def test_a_stuck_counter_is_silence():
    assert "silent" in str(stamped([1, 2] + [3] * 200).error)


def test_the_stamp_may_be_any_column():
    record = play([(0, b"5,1,6\n5,2,6\n5,3,6\n")], 2, counter_column=2)
    assert record.rows == [[5, 6]] * 3


@pytest.mark.parametrize("rest", [b"3.4\n5,723.4\n", b".4\n45,723.4\n46,723.4\n"])
def test_a_line_across_a_stall_is_read_only_if_nothing_was_lost(rest):
    before = b"1,723.4\n2,723.4\n3,723.4\n4,72"
    record = play([(0, before), (2, rest)], counter_column=1, first_line="keep")
    assert record.values == [723.4] * 5


def test_a_backlog_at_the_start_is_one_block_so_that_its_age_shows():
    lines = b"".join(b"%d,1.5\n" % n for n in range(100, 140))
    record = play([(2.0, lines)], rate_hz=20, counter_column=1)
    assert [block.time_s.size for block in record.events] == [40]
