import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chromd.drivers.dataq.words import Words
from chromd.drivers.scans import BrokenStreamError


def noisy(scans, inputs=1):
    return np.random.default_rng(0).normal(3000, 3, (scans, inputs)).astype("<i2")


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.integers(1, 8), st.lists(st.integers(1, 9), min_size=1, max_size=20))
def test_scans_may_straddle_packets(inputs, packets):
    sent = noisy(1500, inputs)
    words, data, volts = Words("2108", inputs, port=False, checked=True), sent.tobytes(), []
    for count in packets:
        words.held += data[: 16 * count]
        data = data[16 * count :]
        volts.append(words.take()[0])
    scans = 8 * sum(packets) // inputs
    np.testing.assert_allclose(np.vstack(volts) * 3276.8, sent[:scans])


@pytest.mark.parametrize("inputs", [1, 2, 3])
def test_a_byte_lost_before_packing_shows_in_the_noise(inputs):
    words = Words("2108", inputs, port=False, checked=True)
    words.held += noisy(200, inputs).tobytes()[1:193]
    with pytest.raises(BrokenStreamError, match="lost"):
        words.take()


@pytest.mark.parametrize("noise", [0, 1, 300, 8000])
def test_steps_and_loud_noise_are_not_taken_for_a_lost_byte(noise):
    words, random = Words("2108", 1, port=False, checked=True), np.random.default_rng(1)
    for level in [0, 16384, -256, 0] * 200:
        words.held += random.normal(level, noise, 8).clip(-32000, 32000).astype("<i2").tobytes()
        assert len(words.take()[0]) == 8
