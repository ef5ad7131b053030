import numpy as np
import pytest

from support.line_devices import at_once, play


def following(first, rest, **keys):
    return at_once("\n".join([first, *rest.split(), ""]).encode(), **keys).values


@pytest.mark.parametrize("from_start", [True, False])
@pytest.mark.parametrize(
    ("whole", "rest"),
    [
        ("123.456", "123.461 123.449 123.470 123.452 123.455"),
        ("-12.50", "-12.51 -12.49 -12.50 -12.52 -12.48"),
        ("1000", "1001 1002 1003 1004 1005"),
        ("10.001", "9.998 9.999 9.997 10.000 9.998"),
        ("1.2345E-03", "1.2346E-03 1.2344E-03 1.2347E-03 1.2345E-03 1.2343E-03"),
        ("42.5", "42.5 42.5 42.5 42.5 42.5"),
    ],
)
def test_every_tail_is_dropped_and_the_whole_line_is_kept(whole, rest, from_start):
    expected = [float(text) for text in rest.split()]
    for cut in range(1, len(whole) + 1):
        assert following(whole[cut:], rest, from_start=from_start) == expected, whole[cut:]
    if from_start or whole != "10.001":
        assert following(whole, rest, from_start=from_start) == [float(whole), *expected]


def test_a_device_that_starts_on_accept_keeps_its_first_sample_of_noise():
    noise = np.random.default_rng(1).normal(0, 0.02, (500, 6))
    kept = sum(len(at_once(b"%.4f\n" * 6 % tuple(row)).values) == 6 for row in noise)
    assert kept >= 490


def test_silence_before_the_first_byte_speaks_for_a_short_first_line():
    data = b"9\n10\n11\n12\n13\n14\n"
    assert play([(0.5, data)], from_start=False).values[0] == 9
    assert play([(0.001, data)], from_start=False).values[0] == 10


def test_a_number_in_another_format_is_a_banner():
    assert following("20240117", "5.1 5.2 5.1 5.3")[0] == 5.1


def test_the_setting_overrides_the_evidence():
    assert following("3", "123 123 123", first_line="keep") == [3, 123, 123, 123]
    assert following("123", "124 125", first_line="drop") == [124, 125]
