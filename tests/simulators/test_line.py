"""The simulator's bytes, as a client that is not ours sees them."""

import asyncio
import contextlib
import math

import pytest

from chromd.simulators import LineDevice, LineFormat, Trace, serve_pty, serve_tcp

TRACE = Trace([[1.5, -2.0], [0.1, 1e-7], [3.0, 4.0]], 20)


@contextlib.asynccontextmanager
async def client(address):
    reader, writer = await asyncio.open_connection("127.0.0.1", int(address.rpartition(":")[2]))
    try:
        yield reader, writer
    finally:
        writer.close()
        with contextlib.suppress(ConnectionError):
            await writer.wait_closed()


@pytest.mark.parametrize(
    ("line_format", "expected"),
    [
        (LineFormat(), b"1.5,-2.0\r\n0.1,1e-07\r\n3.0,4.0\r\n1.5,-2.0\r\n"),
        (LineFormat("counter", "\r", "\t"), b"0\t1.5\t-2.0\r1\t0.1\t1e-07\r"),
        (LineFormat("timestamp", "\n", ";", ","), b"0,0;1,5;-2,0\n0,05;0,1;1e-07\n"),
    ],
)
async def test_the_trace_loops_in_the_chosen_format(line_format, expected):
    device = LineDevice(TRACE, line_format, speed=math.inf)
    async with serve_tcp(device) as address, client(address) as (reader, _):
        assert await reader.readexactly(len(expected)) == expected


async def test_garbage_replaces_a_sample_and_a_message_does_not():
    device = LineDevice(TRACE, speed=10)
    device.garbage(b"?!")
    device.message("hello")
    async with serve_tcp(device) as address, client(address) as (reader, _):
        assert await reader.readexactly(22) == b"hello\r\n?!\r\n0.1,1e-07\r\n"


async def test_a_trace_sent_once_ends_in_silence():
    device = LineDevice(Trace([1, 2], 20, loop=False), speed=math.inf)
    async with serve_tcp(device) as address, client(address) as (reader, _):
        assert await reader.readexactly(10) == b"1.0\r\n2.0\r\n"
        device.disconnect()
        assert await reader.read() == b""


async def test_the_clock_runs_on_through_a_disconnect():
    device = LineDevice(TRACE, LineFormat("counter"), speed=100)
    async with serve_tcp(device) as address:
        async with client(address) as (reader, _):
            assert (await reader.readline()).startswith(b"0,")
            device.disconnect()
            await reader.read()
        sent = device.position
        async with client(address) as (reader, _):
            assert int((await reader.readline()).split(b",")[0]) >= sent
    assert device.connections == 2


async def test_a_polled_device_answers_only_its_query():
    device = LineDevice(TRACE, speed=math.inf, query="READ?")
    async with serve_tcp(device) as address, client(address) as (reader, writer):
        writer.write(b"*RST\nREAD?\r\nREAD?\r")
        writer.write_eof()
        assert await reader.read() == b"1.5,-2.0\r\n0.1,1e-07\r\n"


async def test_a_pty_link_is_removed_and_never_replaces_a_file(tmp_path):
    link = tmp_path / "port"
    async with serve_pty(LineDevice(), link):
        assert link.is_char_device()
    assert not link.is_symlink()
    link.write_text("mine")
    with pytest.raises(FileExistsError):
        async with serve_pty(LineDevice(), link):
            pass
    assert link.read_text() == "mine"
