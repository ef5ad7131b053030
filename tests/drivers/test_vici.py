from contextlib import asynccontextmanager

import pytest

from chromd.drivers import CommandRefusedError, DeviceError
from chromd.drivers.testing import connected, transcript
from chromd.drivers.vici import ViciValveDriver
from chromd.simulators import serve_tcp
from chromd.simulators.vici import ViciValve

VERSION = (b"VR\r", b"I-PD-AMHX88RD1\r01/03/2008\r")


@asynccontextmanager
async def driving(device, **settings):
    async with (
        serve_tcp(device) as address,
        connected(ViciValveDriver, {"address": address, **settings}) as valve,
    ):
        yield valve


@pytest.mark.parametrize(
    ("count", "position"),
    [
        (b"NP10\r", b"CP%d\r"),
        (b"NP10\r", b"CP%02d\r"),
        (b"NP = 10\r", b"Position is  = %d\r"),
        (b"\0NP = 10\r\n", b"GO4\r\0Position is  = %d\r\n"),
    ],
)
async def test_the_sheets_example(count, position):
    at_1, at_4 = (b"CP\r", position % 1), (b"CP\r", position % 4)
    steps = [at_1, (b"NP\r", count), VERSION, at_1, (b"GO4\r", None), at_1, at_4, at_4]
    async with (
        transcript(steps, pty=True) as address,
        connected(ViciValveDriver, {"address": address, "reply_timeout_s": 2}) as valve,
    ):
        assert " ".join(valve.positions) == "1 2 3 4 5 6 7 8 9 10"
        await valve.move("4")
        await valve.move("4")


@pytest.mark.parametrize(
    ("settings", "prefix", "position"),
    [
        ({}, b"", b'Position is "%b"\r'),
        ({"device_id": "3"}, b"3", b"3CP%b\r"),
        ({"rs485": True}, b"/Z", b"CP%b\r"),
    ],
)
async def test_two_positions_with_each_way_of_addressing(settings, prefix, position):
    at_a, at_b = (b"CP\r", position % b"A"), (b"CP\r", position % b"B")
    steps = [(prefix + sent, got) for sent, got in [at_a, VERSION, at_a, (b"GOB\r", None), at_b]]
    async with (
        transcript(steps) as address,
        connected(ViciValveDriver, {"address": address, "reply_timeout_s": 2, **settings}) as valve,
    ):
        await valve.move("B")


@pytest.mark.parametrize("while_moving", ["late", "silent", "unparsable"])
@pytest.mark.parametrize("move_replies", [0, 1, 2])
async def test_a_move_is_confirmed_whatever_is_said_meanwhile(while_moving, move_replies):
    device = ViciValve(10, positions=12, move_replies=move_replies, while_moving=while_moving)
    device.split_writes = True
    async with driving(device, direction="down") as valve:
        await valve.move("11")
        assert device.moves == ["11"]
        assert await valve.read() == "11"
    assert b"CC11" in device.commands


async def test_a_move_that_fails_is_refused_and_not_repeated():
    device = ViciValve(100)
    async with driving(device, move_timeout_s=0.2) as valve:
        device.jammed = True
        with pytest.raises(CommandRefusedError, match="is at A; check whether it is jammed"):
            await valve.move("B")
    assert device.commands.count(b"GOB") == 1


@pytest.mark.parametrize("position", ["", "a", "1", "B\rAM3"])
async def test_only_a_known_position_is_ever_sent(position):
    device = ViciValve()
    async with driving(device) as valve:
        with pytest.raises(CommandRefusedError, match="use one of A, B"):
            await valve.move(position)
    assert set(device.commands) == {b"CP", b"VR"}


async def test_a_valve_between_positions_is_not_a_lost_one():
    device = ViciValve()
    async with driving(device, reply_timeout_s=0.3) as valve:
        device.garble_reply(b"CP")
        assert await valve.read() == "A"
        for _ in range(3):
            device.lose_reply(b"CP")
        assert await valve.read() is None
        device.silent = True
        with pytest.raises(DeviceError, match="no reply to CP"):
            await valve.read()
