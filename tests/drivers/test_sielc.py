from contextlib import asynccontextmanager

import pytest

from chromd.drivers import CommandRefusedError, DeviceError, SamplerReading
from chromd.drivers.sielc import SielcAutosamplerDriver
from chromd.drivers.testing import connected, transcript
from chromd.simulators import serve_tcp
from chromd.simulators.sielc import SielcAutosampler
from support.waiting import eventually

SETUP = [(write, write) for write in ("B4=7", "B5=10", "B6=2000", "B7=30")]


def states(*numbers):
    return [("B1?", f"B1={number}") for number in numbers]


@asynccontextmanager
async def playing(steps):
    lines = [
        (f">1 {request}\r".encode(), f"<1 {reply}\r".encode())
        for request, reply in [*states(0), ("A1?", 'A1/"AS-17"'), *steps]
    ]
    async with (
        transcript([(b"\r", None), *lines], pty=True) as address,
        connected(SielcAutosamplerDriver, {"address": address, "reply_timeout_s": 2}) as sampler,
    ):
        yield sampler


@asynccontextmanager
async def driving(device, **settings):
    async with (
        serve_tcp(device) as address,
        connected(SielcAutosamplerDriver, {"address": address, **settings}) as sampler,
    ):
        yield sampler


async def test_the_sheets_example():
    steps = [
        *[*states(0, 0), *SETUP, ("B3=1", "B3=1"), *states(11, 12, 13, 14, 15, 16, 0)],
        *[*states(100), ("B2?", "B2=00000110"), ("B3=0", "B3=0"), *states(101)],
    ]
    async with playing(steps) as sampler:
        await sampler.begin_injection("7", 10)
        phases = [(await sampler.read()).phase for _ in range(6)]
        assert phases == ["busy", "busy", "busy", "injected", "injected", "ready"]
        fault = SamplerReading("fault", "tray rotation, arm blocked (B2=00000110)")
        assert await sampler.read() == fault
        await sampler.abort()


async def test_a_refusal_is_final():
    async with playing([*states(0, 0), *SETUP, ("B3=1", "B3!NotReady")]) as sampler:
        with pytest.raises(CommandRefusedError, match="NotReady"):
            await sampler.begin_injection("7", None)


async def test_a_volume_that_is_clamped_is_not_injected():
    async with playing([*states(0, 0), SETUP[0], ("B5=500", "B5=100")]) as sampler:
        with pytest.raises(CommandRefusedError, match="volume 500"):
            await sampler.begin_injection("7", 500)


async def test_a_wash_counts_as_injected_only_after_an_injection():
    async with playing(states(21, 16, 21, 0, 21)) as sampler:
        phases = [(await sampler.read()).phase for _ in range(5)]
    assert phases == ["busy", "injected", "injected", "ready", "busy"]


@pytest.mark.parametrize(
    ("flags", "named"), [("6", "tray rotation, arm blocked"), ("1", "no tray"), ("10", "fault")]
)
async def test_flags_are_named_unless_they_are_ambiguous(flags, named):
    async with playing([*states(100), ("B2?", f"B2={flags}")]) as sampler:
        assert (await sampler.read()).detail == f"{named} (B2={flags})"


async def test_a_lost_reply_injects_once():
    device = SielcAutosampler()
    async with driving(device) as sampler:
        device.lose_reply(b">1 B3=1")
        await sampler.begin_injection("12", 25)
        device.speed = 100
        await eventually(lambda: device.injections)
    assert [(done.vial, done.volume_ul) for done in device.injections] == [(12, 25)]
    assert device.commands.count(b">1 B3=1") == 1


async def test_an_injection_that_may_have_passed_unseen_is_not_called_refused():
    device = SielcAutosampler(1000)
    async with driving(device, reply_timeout_s=2) as sampler:
        device.lose_reply(b">1 B3=1")
        with pytest.raises(DeviceError, match="whether vial 3 was injected") as raised:
            await sampler.begin_injection("3", None)
    assert not isinstance(raised.value, CommandRefusedError)
    assert len(device.injections) == 1


async def test_a_fault_lasts_until_an_abort():
    device = SielcAutosampler(20)
    device.missing_vials = {2}
    async with driving(device) as sampler:
        await sampler.begin_injection("2", None)
        await eventually(lambda: device.state == 100)
        with pytest.raises(CommandRefusedError, match="not ready: needle"):
            await sampler.begin_injection("3", None)
        await sampler.abort()
        await sampler.begin_injection("3", None)
        await eventually(lambda: device.injections)
    assert [done.vial for done in device.injections] == [3]


@pytest.mark.parametrize("volume_ul", [0, 2.5, 101, float("nan"), float("inf")])
def test_only_whole_volumes_that_fit_pass(volume_ul):
    settings = SielcAutosamplerDriver.settings_type(address="serial:///dev/x", max_volume_ul=100)
    with pytest.raises(ValueError, match="whole µL from 1 to 100"):
        SielcAutosamplerDriver(settings).check_volume(volume_ul)


@pytest.mark.parametrize(
    ("options", "baud"), [("", 115200), ("?dtr=off", 115200), ("?baud=9600", 9600)]
)
def test_the_baud_rate_is_the_sheets_unless_given(options, baud):
    settings = SielcAutosamplerDriver.settings_type(address=f"serial:///dev/x{options}")
    assert SielcAutosamplerDriver(settings)._line.max_bytes_per_s == baud / 10
