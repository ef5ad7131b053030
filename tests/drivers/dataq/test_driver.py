import re
import struct

import numpy as np
import pytest
from pydantic import ValidationError

from chromd.drivers import Condition, DeviceError, Identity
from chromd.drivers.dataq import DataqDriver
from chromd.drivers.testing import transcript
from chromd.simulators import serve_pty, serve_tcp
from chromd.simulators.dataq import DataqDevice
from support.dataq_labjack import Clock, Constant, check_true_times, listening


def driver(address="tcp://127.0.0.1:9", **keys):
    table = {"address": address, "rate_hz": 20, "channels": [{"name": "fid", "unit": "V"}]}
    return DataqDriver(DataqDriver.settings_type.model_validate(table | keys))


def echoed(*commands):
    return [(command + b"\r", command + b"\r") for command in commands]


async def test_the_sheets_example():
    steps = [
        (b"stop\r", b"\x12\r\x00\x40stop\r"),
        (b"info 0\r", b"info 0 DATAQ\r"),
        (b"info 1\r", b"\0info 1 2108 \r"),
        (b"info 9\r", b"info 9 60000000\r"),
        (b"info 2\r", b"info 2 65\r"),
        (b"info 6\r", b"info 6 5123456789\r"),
        *echoed(b"encode 0", b"ps 0", b"slist 0 0", b"slist 1 8", b"filter 0 1"),
        *echoed(b"srate 60000", b"dec 100", b"deca 1"),
        (b"start 0\r", bytes.fromhex("0040 5501 0040 0001 00c0 ff00 ff7f 00c1")),
        (b"stop\r", None),
    ]
    async with transcript(steps, pty=True) as address:
        adc = driver(address, rate_hz=10, decimation=100, digital_inputs=True)
        async with listening(adc) as heard:
            await heard.more(4)
    assert heard.identity == Identity("DI-2108", "51234567", "1.01")
    np.testing.assert_array_equal(heard.values[:, 0], [5, 5, -5, np.nan])
    np.testing.assert_allclose(heard.time_s, [0, 0.1, 0.2, 0.3])
    assert heard.digital.tolist() == [1, 1, 0, 0x41]


async def test_a_di_1100_carries_its_lines_in_the_first_word():
    steps = [
        *echoed(b"stop"),
        (b"info 0\r", b"info 0 DATAQ\r"),
        (b"info 1\r", b"info 1 1100\r"),
        *echoed(b"info 2", b"info 6", b"encode 0", b"ps 1", b"slist 0 3", b"srate 60000"),
        (b"start 0\r", struct.pack("<16h", *[0x4001] * 8, *[-0x4000 + 2] * 8)),
        (b"stop\r", None),
    ]
    keys = {"rate_hz": 1000, "digital_inputs": [0, 1], "channels": [{"name": "a", "input": 3}]}
    async with transcript(steps) as address:
        adc = driver(address, **keys)
        async with listening(adc) as heard:
            await heard.more(16)
    assert heard.values[:, 0].tolist() == [5] * 8 + [-5] * 8
    assert heard.digital.tolist() == [1] * 8 + [2] * 8


@pytest.mark.parametrize("model", ["2108", "1110", "1100"])
async def test_each_model_gives_the_units_and_rate_asked_for(model, tmp_path):
    channels = [
        {"name": "a", "unit": "mV"},
        {"name": "b", "unit": "bar", "scale": -4, "offset": 1, "input": 2},
    ]
    device = DataqDevice(Constant(1.25, 9, -2.5), model=model, pad_replies=True)
    device.split_writes = True
    async with serve_pty(device, tmp_path / "port") as address:
        adc = driver(address, channels=channels, digital_inputs=[0, 1])
        async with listening(adc) as heard:
            await heard.more(10)
    assert [channel.limits for channel in adc.channels] == [(-10_000, 10_000), (-39, 41)]
    assert (heard.values == [1250, 11]).all()
    assert (heard.digital == 2).all()
    np.testing.assert_allclose(np.diff(heard.time_s), 0.05)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda device: device.lose_bytes(1), "bytes were lost"),
        (lambda device: device.lose_bytes(2), "bytes were lost"),
        (lambda device: device.overflow(), "overflowed"),
        (lambda device: device.stall(0.7), "stalled"),
    ],
)
async def test_a_fault_leaves_a_gap_and_true_times(fault, cause):
    device = DataqDevice(Clock())
    async with serve_tcp(device) as address:
        adc = driver(address, digital_inputs=True)
        async with listening(adc) as heard:
            await heard.more(10)
            fault(device)
            await heard.gap()
            await heard.more(5)
    assert cause in heard.gaps[0]
    check_true_times(heard, tolerance_s=0.3)


async def test_a_backlog_fills_in_without_a_gap():
    device = DataqDevice(Clock())
    async with serve_tcp(device) as address:
        adc = driver(address)
        async with listening(adc) as heard:
            await heard.more(5)
            device.stall(1.2, backlog=True)
            await heard.more(30)
    assert not heard.gaps
    check_true_times(heard, tolerance_s=0.005)


async def test_silence_is_an_error():
    device = DataqDevice()
    async with serve_tcp(device) as address:
        adc = driver(address, silence_s=0.3)
        async with listening(adc) as heard:
            device.stall(60)
            with pytest.raises(DeviceError, match="silent"):
                await heard.more(1000)


@pytest.mark.parametrize(("speed", "rate"), [(0.1, "[12]"), (0.5, "(9|10|11)"), (2, "[34][0-9]")])
async def test_a_wrong_rate_is_a_condition(speed, rate):
    async with serve_tcp(DataqDevice(speed=speed)) as address:
        adc = driver(address)
        async with listening(adc) as heard:
            await heard.until(lambda: heard.conditions)
    assert heard.conditions[0].key == "rate"
    assert re.search(f"delivers {rate}", heard.conditions[0].message)


async def test_an_overload_is_no_sample_and_clears():
    source = Constant(12)
    async with serve_tcp(DataqDevice(source, speed=5, model="1110")) as address:
        adc = driver(address, check_rate=False)
        async with listening(adc) as heard:
            await heard.more(2)
            source.levels = (5,)
            await heard.until(lambda: Condition("overload", None) in heard.conditions)
    assert "fid" in heard.conditions[0].message
    assert set(np.nan_to_num(heard.values[:, 0], nan=-1)) == {-1, 5}


async def test_what_a_model_lacks_is_refused():
    async with serve_tcp(DataqDevice(model="1100")) as address:
        with pytest.raises(DeviceError, match="digital inputs 0 to 1"):
            async with listening(driver(address, digital_inputs=[5])):
                pass


@pytest.mark.parametrize(
    ("asked", "real"),
    [(20, 20), (0.01, 0.01), (960, 960), (160_000, 160_000), (7000, 60e6 / 8571)],
)
def test_the_rate_is_the_one_that_the_divisors_give(asked, real):
    assert driver(rate_hz=asked).rate_hz == pytest.approx(real, rel=1e-12)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"channels": [{"name": "a", "input": 1}, {"name": "b"}]}, "same input"),
        ({"channels": [{"name": "a", "input": 8}]}, "no input 8"),
        ({"digital_inputs": [7]}, "0 to 6"),
        ({"decimation": 7}, "must divide"),
        ({"decimation": 5, "model": "1110"}, "cannot decimate"),
    ],
)
def test_bad_settings_are_refused(keys, complaint):
    with pytest.raises(ValidationError, match=complaint):
        driver(**keys)
