from contextlib import asynccontextmanager

import pytest

from chromd.drivers import CommandRefusedError
from chromd.drivers.runze import RunzeValveDriver
from chromd.drivers.testing import connected, transcript
from chromd.simulators import serve_tcp
from chromd.simulators.runze import RunzeValve
from support.waiting import eventually

STATE, PORT = "CC 00 4A 00 00 DD F3 01", "CC 00 3E 00 00 DD E7 01"
FINISHED = (STATE, "CC 00 00 00 00 DD A9 01")
GREETING = [FINISHED, ("CC 00 3F 00 00 DD E8 01", "CC 00 00 01 09 DD B3 01")]
AT_1 = [FINISHED, (PORT, "CC 00 00 01 00 DD AA 01")]
MOVE = b"\xcc\x00\x44"


@asynccontextmanager
async def playing(steps):
    frames = [tuple(map(bytes.fromhex, step)) for step in [*GREETING, *steps]]
    async with (
        transcript(frames, pty=True) as address,
        connected(RunzeValveDriver, {"address": address, "bus_address": 0}) as valve,
    ):
        yield valve


@asynccontextmanager
async def driving(device, **settings):
    async with (
        serve_tcp(device) as address,
        connected(RunzeValveDriver, {"address": address, **settings}) as valve,
    ):
        yield valve


async def test_the_sheets_example():
    steps = [
        *AT_1,
        ("CC 00 44 03 00 DD F0 01", "CC 00 FE 00 00 DD A7 02"),
        (STATE, "CC 00 04 00 00 DD AD 01"),
        FINISHED,
        (PORT, "CC 00 00 03 00 DD AC 01"),
        *AT_1,
        ("CC 00 44 09 00 DD F6 01", "CC 00 02 00 00 DD AB 01"),
    ]
    async with playing(steps) as valve:
        await valve.move("3")
        with pytest.raises(CommandRefusedError, match="no such port"):
            await valve.move("9")


async def test_echoes_noise_bad_sums_and_other_valves_are_passed_over():
    others = f"{PORT} CC FF CC 00 00 05 00 DD AC 01 CC 01 00 07 00 DD B1 01"
    async with playing([FINISHED, (PORT, f"{others} CC 00 00 03 00 DD AC 01")]) as valve:
        assert await valve.read() == "3"


@pytest.mark.parametrize("bus_address", [0, 1, 9])
@pytest.mark.parametrize("move_reply", ["rs485", "rs232", "on-arrival"])
async def test_it_finds_the_valve_and_moves_it(bus_address, move_reply):
    device = RunzeValve(20, bus_address=bus_address, move_reply=move_reply)
    device.split_writes = True
    async with driving(device) as valve:
        await valve.move("6")
        assert device.moves == ["6"]


@pytest.mark.parametrize("fault", ["lose_reply", "garble_reply"])
async def test_a_move_whose_reply_is_bad_is_read_back_and_not_repeated(fault):
    device = RunzeValve(1000)
    async with driving(device, move_timeout_s=0.5, reply_timeout_s=0.5) as valve:
        getattr(device, fault)(MOVE)
        getattr(device, fault)(bytes.fromhex(PORT))
        await valve.move("4")
    assert sum(command.startswith(MOVE) for command in device.commands) == 1


async def test_a_jam_is_refused_and_a_later_move_works():
    device = RunzeValve(1000)
    async with driving(device) as valve:
        device.jammed = True
        with pytest.raises(CommandRefusedError, match="stalled"):
            await valve.move("2")
        assert await valve.read() is None
        device.jammed = False
        await valve.move("2")
    assert device.moves == ["2"]


async def test_a_move_without_end_is_halted():
    device = RunzeValve(1e-3)
    async with driving(device, move_timeout_s=0.2) as valve:
        with pytest.raises(CommandRefusedError, match="halted"):
            await valve.move("5")
    assert not device.moving


@pytest.mark.parametrize("home_value", [0, 0xFF, 0xFFFF])
async def test_home_is_no_position(home_value):
    device = RunzeValve(1000, home_value=home_value)
    async with driving(device) as valve:
        device.power_cycle()
        await eventually(lambda: not device.moving)
        assert await valve.read() is None
        await valve.move("1")
    assert device.moves == ["home", "1"]


async def test_a_late_reply_does_not_pass_for_the_next_one():
    device = RunzeValve()
    async with driving(device, reply_timeout_s=1) as valve:
        device.delay_reply(1.1, bytes.fromhex(STATE))
        assert [await valve.read(), await valve.read()] == ["1", "1"]
