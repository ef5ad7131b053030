from contextlib import asynccontextmanager

import pytest

from chromd.drivers import transport_for
from chromd.simulators import serve_tcp
from chromd.simulators.dataq import DataqDevice
from support.dataq_labjack import Constant
from support.waiting import PATIENCE_S


@asynccontextmanager
async def client(address, *commands):
    port = transport_for(address)
    try:
        await port.open()
        for command in commands:
            assert await port.query(command + b"\r", b"\r", PATIENCE_S) == command
        yield port
    finally:
        await port.close()


async def test_the_sheets_example_and_scanning_outlasts_a_client():
    commands = [b"stop", b"encode 0", b"ps 0", b"slist 0 0", b"slist 1 8", b"filter 0 1"]
    commands += [b"srate 60000", b"dec 100", b"deca 1"]
    async with serve_tcp(DataqDevice(Constant(5), speed=10)) as address:
        async with client(address, *commands) as port:
            for query, value in [(b"info 0", b"DATAQ"), (b"info 9", b"60000000"), (b"din", b"126")]:
                assert await port.query(query + b"\r", b"\r", PATIENCE_S) == query + b" " + value
            await port.write(b"start 0\r")
            packet = await port.read_exactly(16, PATIENCE_S)
            assert (packet[0::4], packet[1::4], packet[3::4]) == (bytes(4), b"@@@@", b"\x7e" * 4)
        async with client(address) as port:
            assert await port.read_exactly(16, PATIENCE_S) == packet
            await port.write(b"info 0\rstop\r")
            assert b"info" not in await port.read_until(b"stop\r", PATIENCE_S)


@pytest.mark.parametrize(
    ("model", "command"),
    [
        ("2108", b"srate 374"),
        ("2108", b"ps 8"),
        ("2108", b"slist 2 1"),
        ("2108", b"slist 1 0"),
        ("2108", b"STOP"),
        ("1110", b"dec 2"),
        ("1100", b"slist 0 4"),
    ],
)
async def test_a_bad_command_is_refused(model, command):
    device = DataqDevice(model=model, echo_refusals=False)
    async with serve_tcp(device) as address, client(address) as port:
        assert await port.query(command + b"\rps 1\r", b"\r", PATIENCE_S) == b"ps 1"
