from contextlib import asynccontextmanager

import pytest

from chromd.drivers import CommandRefusedError, PumpReading
from chromd.drivers.knauer import KnauerPumpDriver
from chromd.drivers.testing import connected, transcript
from chromd.simulators import serve_tcp
from chromd.simulators.knauer import KnauerPump
from support.waiting import eventually

OLD_ERRORS = ("ERRORS?", "ERRORS:7,0,0,0,0")
EXAMPLE = [
    *[("HEADTYPE?", "HEADTYPE:10"), ("PRESSURE?", "PRESSURE:0"), ("IMOTOR?", "IMOTOR:0")],
    *[OLD_ERRORS, ("PMAX10:250", "PMAX10:OK"), ("PMAX10?", "PMAX10:250")],
    *[("FLOW:1000", "FLOW:OK"), ("FLOW?", "FLOW:1000")],
    *[("FLOW?", "FLOW:1000"), ("EXTCONTR?", "EXTCONTR:0"), OLD_ERRORS, ("IMOTOR?", "IMOTOR:0")],
    *[("ON", "ON:OK"), ("IMOTOR?", "IMOTOR:20")],
    *[("FLOW?", "FLOW:1000"), ("PRESSURE?", "PRESSURE:123"), ("IMOTOR?", "IMOTOR:31"), OLD_ERRORS],
    *[("FLOW:9000", "ERROR:2"), ("FLOW?", "FLOW:1000")],
    *[("OFF", "OFF:OK"), ("IMOTOR?", "IMOTOR:0")],
]


@asynccontextmanager
async def driving(device, **settings):
    async with (
        serve_tcp(device) as address,
        connected(KnauerPumpDriver, {"address": address, **settings}) as pump,
    ):
        yield pump


@pytest.mark.parametrize(("pty", "end"), [(False, "\n\r"), (True, "\r")])
async def test_the_sheets_example(pty, end):
    steps = [(f"{request}{end}".encode(), f"{reply}\r".encode()) for request, reply in EXAMPLE]
    async with (
        transcript(steps, pty=pty) as address,
        connected(KnauerPumpDriver, {"address": address, "reply_timeout_s": 3}) as pump,
    ):
        await pump.set_pressure_limits(None, 250)
        await pump.set_flow(1)
        await pump.start()
        assert await pump.read() == PumpReading(1.0, 123.0, True)
        with pytest.raises(CommandRefusedError, match="ERROR:2"):
            await pump.set_flow(9)
        await pump.stop()


async def test_a_trip_shows_though_the_pump_has_no_running_state():
    device = KnauerPump(1000)
    async with driving(device) as pump:
        await pump.set_flow(1)
        # After five, the list of errors no longer changes, and only the current tells.
        for trip in range(6):
            device.resistance_bar_min_per_ml = 100
            await pump.start()
            reading = await pump.read()
            assert (reading.running, reading.faults) == (True, ())
            device.resistance_bar_min_per_ml = 900
            await eventually(lambda: not device.running)
            reading = await pump.read()
            assert reading.running is False
            assert ("error 101" in "".join(reading.faults)) == (trip < 5)
            await pump.stop()
            assert (await pump.read()).faults == ()


@pytest.mark.parametrize("current", [0, 12])
async def test_a_current_that_never_varies_says_nothing(current):
    class Steady(KnauerPump):
        def _values(self):
            return {**super()._values(), "IMOTOR": current}

    async with driving(Steady()) as pump:
        await pump.set_flow(1)
        await pump.start()
        assert (await pump.read()).running is None
        await pump.stop()


async def test_the_large_head_and_the_other_pressure_scale():
    device = KnauerPump(1e6, head=50, bar_per_count=0.1)
    device.resistance_bar_min_per_ml = 2
    async with driving(device, bar_per_count=0.1) as pump:
        await pump.set_pressure_limits(5, 400)
        await pump.set_flow(42.5)
        await pump.start()
        assert (await pump.read()).pressure_bar == pytest.approx(85)
    assert {b"PMAX50:150", b"PMIN50:5", b"FLOW:42500"} <= set(device.commands)


async def test_a_pump_without_a_sensor_has_no_pressure_and_takes_no_limits():
    async with driving(KnauerPump(pressure_sensor=False)) as pump:
        assert (await pump.read()).pressure_bar is None
        with pytest.raises(CommandRefusedError, match="no pressure sensor"):
            await pump.set_pressure_limits(None, 100)


@pytest.mark.parametrize("fault", ["lose_reply", "garble_reply"])
async def test_bad_replies_lose_nothing_and_repeat_no_start(fault):
    device = KnauerPump()
    async with driving(device, reply_timeout_s=0.4) as pump:
        for prefix in (b"FLOW:", b"ON", b"PRESSURE", b"OFF"):
            getattr(device, fault)(prefix)
        await pump.set_flow(1)
        await pump.start()
        assert (await pump.read()).running
        await pump.stop()
    assert device.commands.count(b"ON") == 1
    assert not device.running


async def test_a_start_that_cannot_be_confirmed_is_undone():
    device = KnauerPump()
    async with driving(device, watch_motor_current=False) as pump:
        device.lose_reply(b"ON")
        with pytest.raises(CommandRefusedError, match="did not confirm"):
            await pump.start()
    assert not device.running


async def test_a_flow_changed_at_the_keypad_is_not_started():
    device = KnauerPump()
    async with driving(device) as pump:
        await pump.set_flow(1)
        device.flow_ml_min = 9
        with pytest.raises(CommandRefusedError, match="9000 µL/min"):
            await pump.start()
    assert b"ON" not in device.commands
