"""The driver on real sockets and ptys."""

import asyncio
import contextlib
import math

import numpy as np
import pytest

from chromd.drivers import Samples
from chromd.drivers.line import LineDriver
from chromd.simulators import LineDevice, LineFormat, Trace, serve_tcp
from support.line_devices import WIRES, Record, Scripted, line_settings, record_until, serve_on

RAMP = np.arange(1000.0, 9000.0)


def at_least(count):
    return lambda record: sum(len(block.time_s) for block in record.of(Samples)) >= count


@pytest.fixture(params=WIRES)
def serve(request, tmp_path):
    return lambda device: serve_on(request.param, device, tmp_path)


@pytest.mark.parametrize("terminator", ["\r\n", "\r"])
async def test_a_fast_replay_in_split_lines_arrives_exactly(serve, terminator):
    device = LineDevice(Trace(RAMP, 20), LineFormat(terminator=terminator), speed=100)
    device.split_writes = True
    async with serve(device) as address:
        record = await record_until(at_least(500), address, check_rate=False)
    assert record.values[:500] == RAMP[:500].tolist()
    assert record.times[:500].tolist() == (np.arange(500) / 20).tolist()


async def test_polling_sends_the_setup_and_skips_banner_and_echo(serve):
    heard = []

    async def meter(link):
        await link.write(b"Meter 3000\r\n")
        async for command in link.commands():
            heard.append(command)
            await link.write(command + b"\r\n" + b"%d\r\n" % len(heard) * (command == b"R1"))

    async with serve(Scripted(meter)) as address:
        record = await record_until(at_least(5), address, query="R1", setup=["RANGE 10"])
    assert heard[:2] == [b"RANGE 10", b"R1"]
    assert np.diff(record.values).min() >= 1
    assert set(record.values) <= set(range(2, len(heard) + 1))
    assert np.diff(record.times).min() >= 0.025


@pytest.mark.parametrize("after", ["the timeout", "the next query", "never"])
async def test_a_late_reply_is_never_read(after):
    async def meter(link):
        count = 0
        async for _ in link.commands():
            count += 1
            if count == 3 and after == "the timeout":
                await asyncio.sleep(0.6)
                await link.write(b"999\n")
            elif count == 4 and after == "the next query":
                await link.write(b"999\n")
                await asyncio.sleep(0.05)
            if count != 3:
                await link.write(b"1\n")

    async with serve_tcp(Scripted(meter)) as address:
        record = await record_until(at_least(6), address, query="R", reply_timeout_s=0.4)
    assert set(record.values) == {1}
    assert "no reply within 0.4 s" in record.gaps
    assert record.error is None


async def test_a_device_that_answers_slowly_shows_its_rate():
    async def meter(link):
        async for _ in link.commands():
            await asyncio.sleep(0.1)
            await link.write(b"1\n")

    async with serve_tcp(Scripted(meter)) as address:
        record = await record_until(lambda record: record.messages("rate"), address, query="R")
    assert "rate_hz is 20 Hz" in record.messages("rate")[0]


@pytest.mark.parametrize("keys", [{}, {"query": "R", "reply_timeout_s": 0.1}])
async def test_a_silent_device_is_reported(serve, keys):
    async with serve(Scripted(lambda link: asyncio.Event().wait())) as address:
        record = await record_until(at_least(1), address, silence_s=0.3, **keys)
    assert f"{address}: silent" in str(record.error)


async def test_all_that_came_before_a_hang_up_is_delivered():
    async with serve_tcp(Scripted(lambda link: link.write(b"11\n12\n13\n1"))) as address:
        record = await record_until(at_least(9), address)
    assert record.values == [11, 12, 13]
    assert "connection lost" in str(record.error)


@pytest.mark.parametrize("backlog", [False, True])
async def test_a_stall_is_a_gap_unless_its_backlog_arrives(backlog):
    device = LineDevice(Trace(RAMP, 50))
    stalls = [lambda: device.stall(1.5, backlog=backlog)]

    def done(record):
        if len(record.values) > 40 and stalls:
            stalls.pop()()
        return record.values[-1] > 1170

    async with serve_tcp(device) as address:
        record = await record_until(done, address, rate_hz=50)
    assert len(record.gaps) == (0 if backlog else 1)
    assert record.times[-1] == pytest.approx((record.values[-1] - 1000) / 50, abs=0.3)


async def test_single_lines_are_gathered_into_few_blocks():
    async with serve_tcp(LineDevice(Trace(RAMP, 200))) as address:
        record = await record_until(at_least(200), address, rate_hz=200)
    assert len(record.of(Samples)) <= 14


async def test_a_flood_comes_in_bounded_blocks_and_meets_back_pressure():
    device = LineDevice(Trace(RAMP, 20), speed=math.inf)
    async with serve_tcp(device) as address:
        driver = LineDriver(line_settings(address=address))
        await driver.connect()
        async with contextlib.aclosing(driver.stream()) as events:
            sizes = [len((await anext(events)).time_s) for _ in range(20)]
            position = -1
            while position != device.position:
                position = device.position
                await asyncio.sleep(0.1)
        await driver.close()
    assert max(sizes) <= 128 * 1024 // 8
    assert position < 5_000_000


async def test_draining_gives_what_a_cancelled_stream_held_back():
    sent = asyncio.Event()

    async def two_lines(link):
        await link.write(b"11\n12\n")
        sent.set()
        await link.read()

    async with serve_tcp(Scripted(two_lines)) as address:
        driver = LineDriver(line_settings(address=address))
        await driver.connect()
        await sent.wait()
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(anext(driver.stream()), 0.05)
        record = Record(await driver.drain())
        assert await driver.drain() == []
        await driver.close()
    assert record.values == [11, 12]
