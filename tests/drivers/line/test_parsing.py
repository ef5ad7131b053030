import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chromd.drivers.line.framing import MAX_LINE_BYTES, Framer
from chromd.drivers.line.parsing import Parser
from support.line_devices import at_once, line_settings, play


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\n\r"])
@pytest.mark.parametrize("separator", [",", ";", "\t", " ", ",  ", "   "])
def test_common_formats_need_no_setting(end, separator):
    text = "".join(f" {n}.5{separator}-2e{n % 3}{end}" for n in range(100, 200)).encode()
    record = play(((0, text[start : start + 37]) for start in range(0, len(text), 37)), 2)
    assert record.rows == [[n + 0.5, -2 * 10 ** (n % 3)] for n in range(100, 200)]
    assert record.gaps == []


@given(
    rows=st.lists(st.tuples(*[st.floats(-1e30, 1e30)] * 2), min_size=1, max_size=40),
    marks=st.sampled_from(
        [("\r\n", ";", ","), ("\x03", "|", "."), ("END", "::", ","), (";", ",\t", ".")]
    ),
    size=st.integers(1, 50),
)
def test_values_are_exact_however_the_stream_is_cut(rows, marks, size):
    end, separator, decimal = marks
    text = "".join(separator.join(repr(v).replace(".", decimal) for v in row) + end for row in rows)
    pieces = [(0, text[start : start + size].encode()) for start in range(0, len(text), size)]
    record = play(
        pieces, 2, terminator=end, separator=separator, decimal=decimal, first_line="keep"
    )
    assert record.rows == [list(row) for row in rows]


@given(
    lines=st.lists(st.text("0123456789.,; \t-e_\0", max_size=7), max_size=4),
    columns=st.integers(1, 2),
    decimal=st.sampled_from(".,"),
)
def test_a_message_in_the_chunk_changes_no_other_line(lines, columns, decimal):
    parser = Parser(line_settings(columns, decimal=decimal))
    text = "".join(line + "\n" for line in lines).encode()
    np.testing.assert_array_equal(parser.parse(text), parser.parse(text + b"all is well\n"))


DAMAGED = [
    b"nan", b"-inf", b"Infinity", b"1_000", b"0x1F", b"1e999", b"+9.9E+37", b"1,2", b"1 2",
    b"1.2.3", b"12x4", b"x2.5", b"-", b"1e", b"\xff\xfe", b"2.5\0", b"OVERLOAD",
    "١٢".encode(), b"7" * 200, b"3.5,", b"ab3.45", b"#$%&", b"n/a",
]  # fmt: skip


@pytest.mark.parametrize("line", DAMAGED)
def test_a_damaged_line_takes_its_slot_as_a_gap(line):
    record = at_once(b"1\n2\n3\n" + line + b"\n5\n")
    assert record.values == [1, 2, 3, 5]
    assert record.times == pytest.approx([0, 0.05, 0.1, 0.2])
    assert record.gaps == ["unreadable line"]


@pytest.mark.parametrize(
    "line", [b"Lamp on", b"OK", b"# 12", b"INFO: 25 \xc2\xb0C", b"[ADC] v1.2", b"-----", b"", b" "]
)
def test_a_message_takes_no_time(line):
    record = at_once(b"1\n2\n3\n" + line + b"\n4\n")
    assert record.values == [1, 2, 3, 4]
    assert record.times == pytest.approx([0, 0.05, 0.1, 0.15])
    assert record.gaps == []


def test_a_word_in_one_column_is_a_damaged_sample():
    record = at_once(b"1,1\n2,2\nERR,3\nLamp 2\n4,4\n", 2)
    assert record.times == pytest.approx([0, 0.05, 0.15])


def test_a_point_is_not_read_where_the_decimal_mark_is_a_comma():
    assert at_once(b"1,5\n1,6\n1.234\n1,8\n", decimal=",").values == [1.5, 1.6, 1.8]


def test_mixed_separators_are_not_read():
    assert at_once(b"1,5;2,5\n" * 9, 4).rows == []


def test_a_stray_carriage_return_does_not_split_a_number():
    record = play([(0, b"123\r\n" * 40), (0, b"1\r23\r\n123\r\n")])
    assert record.values == [123] * 41


def test_an_endless_line_takes_bounded_memory_and_its_tail_is_not_read():
    framer = Framer(None)
    for _ in range(100):
        assert framer.feed(b"1" * 5000) == b""
        assert len(framer.unfinished) <= MAX_LINE_BYTES
    record = play([(0, b"1\n2\n3\n"), (0, b" " * 50_000), (0, b"42\n5\n")])
    assert record.values == [1, 2, 3, 5]


def test_the_unterminated_last_line_is_not_read():
    assert at_once(b"11\n12\n13\n1").values == [11, 12, 13]


def test_each_channel_has_its_scale_and_offset():
    channels = [{"name": "a", "scale": 2, "offset": 1}, {"name": "b"}]
    assert at_once(b"3,4\n3,4\n", channels=channels).rows == [[7, 4], [7, 4]]


def test_unreadable_lines_raise_a_condition_that_clears():
    lines = [b"1\n"] * 200
    lines[20] = b"1\x1b[2J\n"
    raised, cleared = play((n / 20, line) for n, line in enumerate(lines)).messages("unreadable")
    assert r"'1\x1b[2J'" in raised
    assert cleared is None


def test_a_banner_raises_no_condition():
    record = at_once(b"\xff\0\nADC 2.1 ready\n1\n2\n")
    assert (record.values, record.gaps, record.messages("unreadable")) == ([1, 2], [], [])
    assert record.times[0] == 0


@pytest.mark.parametrize("data", [b"", b"1,5\n", b"111"])
def test_a_device_without_samples_is_silent_after_five_seconds(data):
    arrivals = [(n / 10, data) for n in range(60)]
    assert play(arrivals[:49]).error is None
    assert "silent" in str(play(arrivals).error)
    assert play(arrivals, rate_hz=0.1).error is None
    assert "silent" in str(play(arrivals[:15], silence_s=1).error)
