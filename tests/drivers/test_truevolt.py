import asyncio

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from chromd.drivers import DeviceError, Identity, truevolt
from chromd.drivers.testing import connected, transcript
from chromd.drivers.truevolt import TruevoltDriver, TruevoltSettings, parse_block
from chromd.drivers.truevolt_clock import Backlog, BufferClock
from chromd.simulators.hp34401a import Hp34401aDevice
from chromd.simulators.truevolt import TruevoltDevice
from support.line_devices import serve_on
from support.scpi_meters import Steady, Stopwatch, after, collect, resumed, run, say, table
from support.waiting import eventually

FIRMWARE = "A.02.16-02.40-02.16-00.51-03-01"
BLOCK = "#247+1.00000000E-03,+1.10000000E-03,+9.90000000E+37"
# How far a time that rests on the host's clock may be off, on a loaded machine.
LOOSE_S = 0.3


def steps(*lines):
    pairs = [line if isinstance(line, tuple) else (line, None) for line in lines]
    return [(f"{sent}\n".encode(), reply and f"{reply}\n".encode()) for sent, reply in pairs]


def setup(maker="Keysight Technologies,", shortest="+2.10000000E-02"):
    return steps(
        ("*IDN?", f"{maker}34465A,MY123,{FIRMWARE}"),
        *("ABOR", "*RST", "*CLS", 'SENS:FUNC "VOLT"', "SENS:VOLT:DC:RANG 1"),
        *("SENS:VOLT:RANG:AUTO 0", "SENS:VOLT:NPLC 1", "SENS:VOLT:ZERO:AUTO 0", "TRIG:SOUR IMM"),
        *("TRIG:COUN 1", "SAMP:COUN 1000000000", "SAMP:SOUR TIM", "SAMP:TIM 0.1"),
        ("SAMP:TIM?", "+1.00000000E-01"),
        ("SAMP:TIM? MIN", shortest),
    )


FAREWELL = steps("ABOR", "TRIG:COUN 1", "SAMP:COUN 1")


def lateness_s(record):
    """Each sample's true time less the time that it was given, from the first."""
    return np.array(record.values) - record.values[0] - record.times


@pytest.mark.parametrize("maker", ["Keysight Technologies,", "Agilent Technologies, "])
async def test_the_sheets_example(maker, monkeypatch):
    monkeypatch.setattr(truevolt, "_PROMPT_S", 60)
    script = setup(maker) + steps(
        *(("SYST:ERR?", '+0,"No error"'), "INIT", ("DATA:POIN?", "+0"), ("DATA:POIN?", "+3")),
        *(("STAT:QUES:COND?", "+0"), ("R? 3", BLOCK), ("STAT:QUES:COND?", "+0")),
        *(("DATA:POIN?", "+50000"), ("STAT:QUES:COND?", "+16384"), "ABOR", "*CLS", "INIT"),
    )
    async with transcript(script + FAREWELL) as address:
        driver = TruevoltDriver(TruevoltSettings(**table(address, rate_hz=10, range_v=1)))
        try:
            assert await driver.connect() == Identity("34465A", "MY123", FIRMWARE)
            record = await collect(driver, lambda record: record.gaps)
        finally:
            await driver.close()
    np.testing.assert_allclose(record.values, [1.0, 1.1, np.nan])
    np.testing.assert_allclose(record.times, [0, 0.1, 0.2])
    assert record.gaps == ["the meter's memory overflowed"]
    assert "1 V range" in record.messages("overload")[0]
    assert driver.channels[0].limits == (-1000, 1000)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (setup(shortest="+1.50000000E-01"), "cannot keep 10 Hz"),
        (setup() + steps(("SYST:ERR?", '-222,"Data out of range"')), "refuses .*-222"),
    ],
)
async def test_a_refused_setup_is_an_error(script, message):
    async with transcript(script + FAREWELL) as address:
        with pytest.raises(DeviceError, match=message):
            async with connected(TruevoltDriver, table(address, rate_hz=10, range_v=1)):
                pass


async def test_another_instrument_is_left_alone():
    with pytest.raises(DeviceError, match="this is a '34401A'"):
        await run(TruevoltDriver, Hp34401aDevice(), bool)


@pytest.mark.parametrize("wire", ["tcp", "visa socket"])
async def test_timed_readings_are_exact_and_the_meter_is_left_usable(wire, tmp_path):
    device = TruevoltDevice(Stopwatch())
    device.split_writes = True
    async with serve_on(wire, device, tmp_path) as address:
        async with connected(TruevoltDriver, table(address, rate_hz=500)) as driver:
            record = await collect(driver, lambda record: len(record.values) > 200)
        await eventually(lambda: device.values["samples"] == 1)
    np.testing.assert_allclose(record.values, np.arange(len(record.values)) / 500, atol=1e-7)
    np.testing.assert_allclose(lateness_s(record), 0, atol=1e-7)
    assert not record.gaps
    assert float(await say(device, "READ?")) > 0
    assert not device.errors


@pytest.mark.parametrize("model", ["34460A", "34461A"])
async def test_a_model_without_a_timer_is_paced_by_its_delay(model):
    device = TruevoltDevice(Stopwatch(), model=model, mains_hz=60)
    record = await run(TruevoltDriver, device, lambda record: len(record.values) > 20)
    assert np.diff(record.values) == pytest.approx(0.05, abs=5e-4)
    assert np.abs(lateness_s(record)).max() < LOOSE_S
    assert not device.errors


@pytest.mark.parametrize("query", ["DATA:POIN?", "STAT:QUES", "R?"])
async def test_a_late_reply_loses_nothing(query):
    device = TruevoltDevice(Stopwatch())
    done = after(2, lambda: device.spoil_reply(query, delay_s=0.5), lambda r: len(r.values) > 20)
    record = await run(TruevoltDriver, device, done, reply_timeout_s=0.2)
    np.testing.assert_allclose(lateness_s(record), 0, atol=1e-7)
    assert not record.gaps


@pytest.mark.parametrize("model", ["34465A", "34461A"])
@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda data: data[:9], lambda data: data[:9] + data[10:]]
)
async def test_a_lost_or_torn_block_is_a_gap(damage, model):
    device = TruevoltDevice(Stopwatch(), model=model)
    done = after(2, lambda: device.spoil_reply("R?", damage, delay_s=0.4), resumed)
    record = await run(TruevoltDriver, device, done, reply_timeout_s=0.5)
    assert record.gaps[0] == "a block of readings was lost or damaged on its way"
    assert np.diff(record.times).max() > 0.5
    assert np.abs(lateness_s(record)).max() < LOOSE_S


async def test_a_slow_meter_without_a_timer_resumes_at_the_true_time():
    device = TruevoltDevice(Stopwatch(), model="34461A")
    done = after(1, lambda: device.spoil_reply("R?", lambda _: b"?\n"), lambda r: r.values[1:])
    record = await run(TruevoltDriver, device, done, rate_hz=1)
    assert record.gaps
    assert np.abs(lateness_s(record)).max() < LOOSE_S


async def test_an_overflow_is_a_gap_of_its_true_length():
    device = TruevoltDevice(Stopwatch(), memory=12)
    record = await run(TruevoltDriver, device, after(2, lambda: device.stall(1.0), resumed))
    assert record.gaps[0] == "the meter's memory overflowed"
    assert np.abs(lateness_s(record)).max() < LOOSE_S


async def test_readings_that_another_client_took_are_a_gap():
    device = TruevoltDevice(Stopwatch())
    erase = device._erase

    def steal(count):
        device.command("DATA:POINts?", lambda: (erase(len(device.memory)), "+0")[1])
        loop.call_later(count, device.command, "DATA:POINts?", lambda: f"{len(device.memory)}")

    loop = asyncio.get_running_loop()
    record = await run(TruevoltDriver, device, after(2, lambda: steal(1.0), resumed))
    assert record.gaps == ["readings are missing from the meter's memory"]
    assert np.abs(lateness_s(record)).max() < LOOSE_S


async def test_measuring_goes_on_when_the_sample_count_ends(monkeypatch):
    monkeypatch.setattr(truevolt, "_TIMED_COUNT", 8)
    record = await run(TruevoltDriver, TruevoltDevice(Stopwatch()), lambda r: len(r.gaps) == 3)
    assert len(record.values) == 24
    assert all("sample count ran out" in cause for cause in record.gaps)
    assert np.abs(lateness_s(record)).max() < LOOSE_S


async def test_a_missed_timer_is_a_condition():
    device = TruevoltDevice(Stopwatch())
    done = after(2, lambda: device.questionable.raise_bits(4), lambda r: len(r.values) > 12)
    record = await run(TruevoltDriver, device, done)
    assert ["times are estimated" in message for message in record.messages("timer")] == [True]


async def test_an_overload_is_nan_and_its_condition_clears():
    source = Steady(-12.5)
    done = after(3, lambda: setattr(source, "level_v", 2.0), lambda r: r.messages("overload")[1:])
    record = await run(TruevoltDriver, TruevoltDevice(source, speed=4), done, check_rate=False)
    assert np.isnan(record.values[:3]).all()
    assert record.values[-1] == 2000
    assert record.messages("overload")[1] is None


@pytest.mark.parametrize("fault", [TruevoltDevice.abort, lambda device: device.stall(600)])
async def test_a_meter_that_stops_is_silent(fault):
    device = TruevoltDevice()
    done = after(1, lambda: fault(device), lambda _: False)
    record = await run(TruevoltDriver, device, done, silence_s=0.7, reply_timeout_s=0.3)
    assert "silent" in str(record.error)


async def test_a_wrong_rate_is_a_condition():
    record = await run(TruevoltDriver, TruevoltDevice(speed=2), lambda r: r.messages("rate"))
    assert "but rate_hz is 20 Hz" in record.messages("rate")[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rate_hz": 20, "nplc": 10}, "reach 4.99 Hz; lower rate_hz or nplc"),
        ({"rate_hz": 30, "nplc": 1, "autozero": True}, "reach 24.87 Hz"),
        ({"rate_hz": 5000}, "reach 1666.66 Hz"),
        ({"range_v": 5}, "use 0.1, 1, 10, 100, 1000"),
        ({"nplc": 2}, "use 0.02, 0.2, 1, 10, 100"),
    ],
)
def test_what_the_meter_cannot_do_is_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        TruevoltSettings(**table(**keys))


@pytest.mark.parametrize(("rate_hz", "nplc"), [(0.1, 10), (5, 1), (40, 1), (50, 0.2), (500, 0.02)])
def test_the_longest_integration_that_fits_is_chosen(rate_hz, nplc):
    assert TruevoltSettings(**table(rate_hz=rate_hz)).cycles == nplc


def test_an_empty_block_has_no_readings():
    assert parse_block("#10").size == 0


@settings(derandomize=True, deadline=None)
@given(st.integers(0, len(BLOCK) - 1), st.integers(1, 20))
def test_a_block_that_lost_bytes_is_never_read(start, count):
    assert parse_block(BLOCK[:start] + BLOCK[start + count :]) is None


def polled(clock, period_s, seconds, start_s=0.0):
    """The times given to a meter's readings when it is polled about every 50 ms."""
    clock.start(start_s)
    times = []
    for at in np.random.default_rng(0).uniform(0.03, 0.07, int(seconds * 20)).cumsum():
        if count := int(at / period_s) - clock.taken:
            backlog = Backlog(count, start_s + at, start_s + at + 0.001)
            assert not clock.is_short(backlog)
            times += clock.place(count, backlog).tolist()
    return np.array(times)


def test_without_a_timer_time_follows_the_true_period():
    times = polled(BufferClock(0.05, 0.02, timed=False), 0.053, 120)
    error_s = (times - np.arange(times.size) * 0.053)[400:]
    assert np.ptp(error_s) < 0.015
    assert np.diff(times)[400:] == pytest.approx(0.053, abs=0.001)


def test_a_new_start_does_not_take_up_the_crystals_drift():
    clock = BufferClock(0.05, 0.05, timed=True)
    before = polled(clock, 0.0505, 200)
    resumed_s = polled(clock, 0.0505, 1, start_s=before.size * 0.0505 + 10)[0]
    assert resumed_s - before[-1] == pytest.approx(10.05, abs=0.06)
