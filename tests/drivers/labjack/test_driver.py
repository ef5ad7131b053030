import asyncio
import struct
from contextlib import asynccontextmanager

import numpy as np
import pytest
from pydantic import ValidationError

from chromd.drivers import CommandRefusedError, DeviceError, Identity
from chromd.drivers.labjack import LabjackDriver
from chromd.drivers.testing import transcript
from chromd.simulators import serve_tcp
from chromd.simulators.labjack import LabjackDevice
from support.dataq_labjack import Clock, Constant, check_true_times, listening


def driver(address="tcp://127.0.0.1:9", **keys):
    table = {"address": address, "rate_hz": 20, "channels": [{"name": "fid", "unit": "V"}]}
    return LabjackDriver(LabjackDriver.settings_type.model_validate(table | keys))


def port(address):
    return int(address.rpartition(":")[2])


@asynccontextmanager
async def wired(device, **keys):
    async with serve_tcp(device) as address, serve_tcp(device.stream) as stream:
        adc = driver(address, stream_port=port(stream), **keys)
        async with listening(adc) as heard:
            yield adc, heard


def read(address, data):
    return f"03 {address:04x} {len(bytes.fromhex(data)) // 2:04x}", f"03 {size(data)} {data}"


def write(address, data):
    head = f"10 {address:04x} {len(bytes.fromhex(data)) // 2:04x}"
    return f"{head} {size(data)} {data}", head


def size(data):
    return f"{len(bytes.fromhex(data)):02x}"


def framed(*exchanges):
    return [
        tuple(bytes.fromhex(f"{n:04x} 0000 00{size('01' + pdu)} 01 {pdu}") for pdu in pair)
        for n, pair in enumerate(exchanges, 1)
    ]


GREETING = [
    ("03 D7 3C 00 02", "03 04 00 11 22 33"),
    ("03 EA 60 00 02", "03 04 40 E0 00 00"),
    read(60004, "3FA00000"),
    read(60010, "00000001"),
    read(60028, "1C03A180"),
]


async def test_the_sheets_polled_example():
    steps = framed(
        *GREETING,
        read(4990, "00000000"),
        ("10 9C 40 00 02 04 3F 80 00 00", "10 9C 40 00 02"),
        write(41000, "00C7"),
        write(41500, "0000"),
        ("03 00 00 00 02", "03 04 3F 00 00 00"),
    )
    async with transcript(steps) as address:
        adc = driver(address, mode="poll", channels=[{"name": "a", "unit": "mV", "range_v": 1}])
        async with listening(adc) as heard:
            await heard.more(1)
    assert heard.identity == Identity("T7-Pro", "470000000", "1.2500")
    assert heard.values.tolist() == [[500]]
    assert adc.channels[0].limits == (-1000, 1000)


@pytest.mark.parametrize("erased", [False, True])
async def test_the_sheets_stream_example(erased):
    sets = [(0.000315805780 / 10**n, -0.000315805800 / 10**n, 33523, 0) for n in range(4)]
    flash = "ff" * 64 if erased else struct.pack(">16f", *np.ravel(sets)).hex()
    numbers = {4004: 1, 4006: 2, 4008: 0, 4010: 0, 4012: 32768, 4016: 1, 4018: 0, 4020: 0, 4100: 0}
    steps = framed(
        *GREETING,
        read(4990, "00000001"),
        (write(4990, "00000000")[0], "90 04"),
        read(55000, f"{2620:04x}"),
        write(40000, "41200000"),
        write(41000, "00C7"),
        write(61810, "003C4000"),
        read(61812, flash[:64]),
        write(61810, "003C4020"),
        read(61812, flash[64:]),
        write(4002, "42C80000"),
        *(write(address, f"{number:08x}") for address, number in numbers.items()),
        ("10 13 7E 00 02 04 00 00 00 01", "10 13 7E 00 02"),
        read(4002, "42C90000"),
        write(4990, "00000000"),
    )
    packet = bytes.fromhex("00 00 00 00 00 0E 01 4C 10 00 00 00 00 00 00 00 82 F3 8F 51")
    async with transcript(steps) as address, transcript([(None, packet)]) as stream:
        adc = driver(address, rate_hz=100, stream_port=port(stream))
        async with listening(adc) as heard:
            await heard.more(2)
    np.testing.assert_allclose(heard.values[:, 0], [0, 0.99984], atol=5e-6)
    assert adc.rate_hz == 100.5
    np.testing.assert_allclose(heard.time_s, [0, 1 / 100.5])
    assert [condition.key for condition in heard.conditions] == ["calibration"] * erased


@pytest.mark.parametrize("mode", ["stream", "poll"])
async def test_inputs_are_calibrated_and_outputs_are_confirmed(mode):
    device = LabjackDevice(Constant(-0.05, 2, 3.5, 3), gain_error=0.02)
    device.stream.split_writes = device.split_writes = True
    device.shorted_lines.add(6)
    channels = [
        {"name": "a", "unit": "mV", "range_v": 0.1},
        {"name": "over", "range_v": 1},
        {"name": "c", "differential": True, "range_v": 1},
    ]
    keys = {"mode": mode, "channels": channels, "digital_inputs": True, "digital_outputs": [5, 6]}
    async with wired(device, **keys) as (adc, heard):
        await asyncio.gather(heard.more(5), adc.set_output(5, True))
        with pytest.raises(CommandRefusedError, match="short circuit"):
            await adc.set_output(6, True)
        with pytest.raises(CommandRefusedError, match="not an output"):
            await adc.set_output(0, True)
    np.testing.assert_allclose(heard.values, [[-50, np.nan, 0.5]] * heard.count, rtol=1e-4)
    assert (heard.digital == 0b10011110).all()
    assert "overload on over" in heard.conditions[0].message
    assert device.outputs == {5: True, 6: False}
    assert device.stream.scan is None


@pytest.mark.parametrize(
    ("fault", "cause", "tolerance_s"),
    [
        (lambda stream: stream.lose_packets(7), "packets were lost", 0.003),
        (lambda stream: stream.lose_bytes(1), "bytes were lost", 0.3),
        (lambda stream: stream.fail(2945), "overflowed", 0.3),
        (lambda stream: stream.overflow(70_000), "too long", 0.3),
        (lambda stream: stream.stall(0.7), "stalled", 0.3),
    ],
)
async def test_a_fault_leaves_a_gap_and_true_times(fault, cause, tolerance_s):
    device = LabjackDevice(Clock())
    async with wired(device) as (_, heard):
        await heard.more(10)
        fault(device.stream)
        await heard.gap()
        await heard.more(5)
    assert cause in heard.gaps[0]
    check_true_times(heard, tolerance_s)


@pytest.mark.parametrize("separator", ["counted", "extra", "none"])
async def test_an_overflow_leaves_a_gap_of_the_exact_length(separator):
    device = LabjackDevice(Clock(), separator=separator)
    async with wired(device, rate_hz=100, separator_is_counted=separator != "extra") as (_, heard):
        await heard.more(10)
        device.stream.overflow(33)
        await heard.gap()
        await heard.more(10)
    assert [condition.message is None for condition in heard.conditions] == [False, True]
    check_true_times(heard, tolerance_s=0.003)


@pytest.mark.parametrize("mode", ["stream", "poll"])
async def test_silence_is_an_error(mode):
    device = LabjackDevice()
    async with wired(device, mode=mode, silence_s=1) as (_, heard):
        device.stream.stall(60)
        device.mute = True
        with pytest.raises(DeviceError, match="silent"):
            await heard.more(1000)


async def test_polling_that_cannot_keep_up_leaves_gaps_and_a_condition():
    device = LabjackDevice(Constant(1))
    device.split_writes = True  # Each reply then takes 2 ms.
    channels = [{"name": f"c{n}"} for n in range(6)]
    async with wired(device, mode="poll", rate_hz=200, channels=channels) as (_, heard):
        await heard.until(lambda: heard.conditions)
    assert heard.conditions[0].key == "rate"
    assert heard.gaps


async def test_a_refusal_is_explained():
    with pytest.raises(DeviceError, match="lower resolution"):
        async with wired(LabjackDevice(pro=False), mode="poll", resolution=12):
            pass


@pytest.mark.parametrize(("modbus", "stream"), [(502, 702), (5020, 5021)])
def test_the_stream_port_follows_the_address(modbus, stream):
    assert driver(f"tcp://127.0.0.1:{modbus}").settings.port_of_stream == stream


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"address": "serial:///dev/ttyUSB0"}, "Ethernet"),
        ({"channels": [{"name": "a", "input": 1, "differential": True}]}, "even input"),
        ({"channels": [{"name": "a", "range_v": 5}]}, "range must be"),
        ({"digital_inputs": [1], "digital_outputs": [1]}, "both"),
        ({"rate_hz": 60_000, "digital_inputs": True}, "100000 readings"),
        ({"resolution": 9}, "ends at 8"),
    ],
)
def test_bad_settings_are_refused(keys, complaint):
    with pytest.raises(ValidationError, match=complaint):
        driver(**keys)
