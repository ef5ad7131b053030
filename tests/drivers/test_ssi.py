from contextlib import asynccontextmanager

import pytest

from chromd.drivers import CommandRefusedError, DeviceError, Identity
from chromd.drivers.ssi import SsiPumpDriver
from chromd.drivers.testing import connected, transcript
from chromd.simulators import serve_tcp
from chromd.simulators.ssi import SsiPump
from support.waiting import eventually

STANDING = (b"CS\r", b"OK,1.50,3000,0,psi,0,0,0/")
RUNNING = (b"CS\r", b"OK,1.50,3000,0,psi,0,1,0/")
DRY = (b"LS\r", b"OK,LS:0/")
GREETING = [
    (b"#", None),
    (b"ID\r", b"OK,196000 Version 3.0.6/"),
    (b"MF\r", b"OK,MF:10.00/"),
    (b"CS\r", b"OK,0.00,6000,0,psi,0,0,0/"),
    (b"MP\r", b"OK,MP:6000/"),
    DRY,
    (b"RF\r", b"OK,0,0,0/"),
]


@asynccontextmanager
async def driving(device):
    async with (
        serve_tcp(device) as address,
        connected(SsiPumpDriver, {"address": address, "command_gap_s": 0}) as pump,
    ):
        yield pump


async def test_the_sheets_example():
    steps = [
        *GREETING,
        (b"CS\r", b"OK,0.00,6000,0,psi,0,0,0/"),
        (b"UP03000\r", b"OK/"),
        (b"UP\r", b"OK,UP:3000/"),
        (b"FI00150\r", b"OK/"),
        *[STANDING, STANDING, DRY, (b"CF\r", b"OK/"), (b"RU\r", b"OK/"), RUNNING],
        *[RUNNING, (b"PR\r", b"OK,01234/"), (b"RF\r", b"OK,0,0,0/"), DRY],
        *[(b"ST\r", b"OK/"), STANDING],
    ]
    async with transcript(steps, pty=True) as address:
        pump = SsiPumpDriver(SsiPumpDriver.settings_type(address=address, reply_timeout_s=3))
        try:
            assert await pump.connect() == Identity(model="196000", firmware="3.0.6")
            await pump.set_pressure_limits(None, 206.85)
            await pump.set_flow(1.5)
            await pump.start()
            reading = await pump.read()
            await pump.stop()
        finally:
            await pump.close()
    assert (reading.flow_ml_min, reading.running, reading.faults) == (1.5, True, ())
    assert reading.pressure_bar == pytest.approx(85.081, abs=0.001)


async def test_a_flow_that_reads_back_tenfold_is_never_started():
    tenfold = (b"CS\r", b"OK,5.00,3000,0,psi,0,0,0/")
    async with (
        transcript([*GREETING, (b"FI00050\r", b"OK,FI:00050/"), tenfold, tenfold]) as address,
        connected(SsiPumpDriver, {"address": address, "reply_timeout_s": 3}) as pump,
    ):
        with pytest.raises(CommandRefusedError, match="reads back as 5 mL/min"):
            await pump.set_flow(0.5)
        with pytest.raises(CommandRefusedError, match="reads back as 5 mL/min"):
            await pump.start()


@pytest.mark.parametrize(
    ("unit", "decimals", "sent"),
    [
        ("psi", 2, {b"FI00123", b"UP02900", b"LP00145"}),
        ("bar", 3, {b"FI01234", b"UP02000", b"LP00100"}),
        ("MPa", 2, {b"FI00123", b"UP02000", b"LP00100"}),
    ],
)
async def test_flow_and_limits_are_scaled_for_the_pump(unit, decimals, sent):
    device = SsiPump(1000, unit=unit, decimals=decimals)
    async with driving(device) as pump:
        await pump.set_flow(1.234)
        await pump.set_pressure_limits(10, 200)
    assert sent <= set(device.commands)
    assert 199.9 < device.max_pressure_bar <= 200


async def test_limits_never_cross_and_stay_within_the_pumps_own():
    device = SsiPump(unit="bar")
    async with driving(device) as pump:
        for low, high in [(100, 200), (10, 50), (300, 400)]:
            await pump.set_pressure_limits(low, high)
            assert (device.min_pressure_bar, device.max_pressure_bar) == (low, high)
        await pump.set_pressure_limits(None, 1000)
        assert device.max_pressure_bar == pytest.approx(413.7, abs=0.1)
        with pytest.raises(CommandRefusedError, match="above the upper"):
            await pump.set_pressure_limits(None, 20)


@pytest.mark.parametrize("flow", [-1, 10.01, float("nan"), float("inf")])
async def test_an_impossible_flow_is_refused(flow):
    async with driving(SsiPump(clamps=True)) as pump:
        with pytest.raises(CommandRefusedError, match="outside"):
            await pump.set_flow(flow)


async def test_a_trip_is_news_until_it_is_dealt_with():
    device = SsiPump(1000)
    async with driving(device) as pump:
        for _ in range(2):
            await pump.set_flow(1)
            await pump.start()
            assert (await pump.read()).faults == ()
            device.resistance_bar_min_per_ml = 900
            await eventually(lambda: not device.running)
            await pump.stop()  # It has not been reported yet, so this must not hide it.
            assert (await pump.read()).faults == ("over-pressure",)
            await pump.stop()
            assert (await pump.read()).faults == ()
            device.resistance_bar_min_per_ml = 100
    async with driving(device) as pump:
        assert (await pump.read()).faults == ()


async def test_a_leak_is_reported_and_prevents_a_start():
    device = SsiPump()
    device.leaking = True
    async with driving(device) as pump:
        assert (await pump.read()).faults == ("leak",)
        with pytest.raises(CommandRefusedError, match="leak"):
            await pump.start()
    assert b"RU" not in device.commands


@pytest.mark.parametrize("fault", ["lose_reply", "garble_reply", "lose_command"])
async def test_one_bad_exchange_loses_nothing(fault):
    device = SsiPump(1000)
    device.split_writes = True
    async with driving(device) as pump:
        for prefix in (b"FI", b"PR", b"ST"):
            getattr(device, fault)(prefix)
        await pump.set_flow(1)
        await pump.start()
        assert (await pump.read()).pressure_bar == pytest.approx(100, abs=0.1)
        await pump.stop()
    assert not device.running


async def test_a_start_is_sent_once_whatever_is_lost():
    device = SsiPump()
    async with driving(device) as pump:
        device.lose_command(b"RU")
        with pytest.raises(CommandRefusedError, match="did not start"):
            await pump.start()
        device.lose_reply(b"RU")
        await pump.start()
    assert device.running
    assert device.commands.count(b"RU") == 2


async def test_a_pump_without_a_sensor_has_no_pressure_and_takes_no_limits():
    async with driving(SsiPump(pressure_sensor=False)) as pump:
        assert (await pump.read()).pressure_bar is None
        with pytest.raises(CommandRefusedError, match="no pressure sensor"):
            await pump.set_pressure_limits(None, 100)


async def test_silence_is_a_lost_pump():
    device = SsiPump()
    async with driving(device) as pump:
        device.silent = True
        with pytest.raises(DeviceError, match="no reply to CS") as raised:
            await pump.read()
    assert not isinstance(raised.value, CommandRefusedError)


async def test_a_late_reply_does_not_pass_for_the_next_one():
    device = SsiPump()
    device.flow_ml_min = 2.0
    async with driving(device) as pump:
        device.delay_reply(0.7, b"CS")
        reading = await pump.read()
    assert (reading.flow_ml_min, reading.pressure_bar, reading.faults) == (2.0, 0.0, ())
