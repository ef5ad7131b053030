import asyncio
import sys
from contextlib import aclosing, asynccontextmanager

import psutil
import pytest

from chromd.daemon.plugins import proxies, session
from chromd.daemon.plugins.inspection import inspect_devices
from chromd.drivers import CommandRefusedError, DeviceError
from chromd.drivers.testing import checks
from chromd.drivers.testing.leaks import no_leaks


def proxy_for(driver="wayward", **keys):
    settings = inspect_devices({"here": {"driver": driver, **keys}})["here"]
    return proxies.PROXIES[settings.facts.kind](settings)


@asynccontextmanager
async def running(proxy):
    before = psutil.Process().children()
    async with no_leaks("the proxy"):
        try:
            await proxy.connect()
            yield proxy
        finally:
            await proxy.close()
    assert set(psutil.Process().children()) <= set(before)


async def listen(proxy):
    async with aclosing(proxy.stream()) as stream:
        async for _ in stream:
            pass


@pytest.mark.parametrize("driver", ["wayward", "wayward-pump", "wayward-valve", "wayward-sampler"])
async def test_a_proxy_keeps_the_contract_of_its_kind(driver, tmp_path, monkeypatch):
    monkeypatch.setattr(checks, "CANCEL_AFTER_S", (0, 0.01))
    proxy = proxy_for(driver, memory=tmp_path / "memory")
    await checks.check_contract(type(proxy), proxy.settings)
    assert "wayward_plugin" not in sys.modules


async def test_every_sample_that_the_plugin_gave_is_streamed_or_drained():
    async with running(proxy_for()) as proxy:
        async with aclosing(proxy.stream()) as stream:
            items = [await anext(stream) for _ in range(3)]
            await proxy.set_output(0, True)
            while not items[-1].digital[0]:
                items.append(await anext(stream))
        *rest, sent = await proxy.drain()
    assert [item.values[0, 0] for item in items + rest] == list(range(int(sent.message)))


@pytest.mark.parametrize(
    ("where", "how", "told"),
    [
        ("connect", "raise", r"OwnError: oops \(wayward_plugin.py, line \d+\)"),
        ("connect", "exit", "SystemExit: 7"),
        ("connect", "sleep", "hung"),
        ("stream", "exit", "SystemExit: 7"),
        ("stream", "crash", "Segmentation fault"),
        ("stream", "spin", "hung"),
        ("stream", "await", "given nothing"),
    ],
)
async def test_a_fault_is_a_device_error_and_leaves_no_process(where, how, told, monkeypatch):
    if told == "hung":
        monkeypatch.setattr(session, "PING_S", 0.05)
    if how == "await":
        monkeypatch.setattr(proxies, "LONGEST_SILENCE_S", 0.5)
    before = psutil.Process().children()
    with pytest.raises(DeviceError, match=told):
        async with running(proxy_for(where=where, how=how)) as proxy:
            await listen(proxy)
    assert set(psutil.Process().children()) <= set(before)


@pytest.mark.parametrize("how", ["await", "sleep"])
async def test_a_plugin_that_hangs_on_close_is_killed(how, monkeypatch):
    monkeypatch.setattr(proxies, "LONGEST_CLOSE_S", 0.1)
    proxy = proxy_for(where="close", how=how)
    identity = await proxy.connect()
    with pytest.raises(DeviceError, match="hung on closing"):
        await proxy.close()
    assert not psutil.pid_exists(int(identity.serial_number))


async def test_a_connect_that_never_ends_can_be_given_up():
    with pytest.raises(TimeoutError):
        async with asyncio.timeout(1), running(proxy_for(where="connect", how="await")):
            pass


async def test_a_refusal_stays_one_and_a_nonsense_reading_is_an_error(tmp_path):
    async with running(proxy_for("wayward-pump", where="reading", memory=tmp_path / "m")) as pump:
        with pytest.raises(CommandRefusedError, match="None and 300"):
            await pump.set_pressure_limits(None, 300)
        with pytest.raises(DeviceError, match=r"pressure_bar: .* finite"):
            await pump.read()


async def test_volumes_are_checked_at_once_or_else_at_the_injection():
    sampler = proxy_for("wayward-sampler", where="volume", how="sleep")
    with pytest.raises(ValueError, match="at most 100"):
        sampler.check_volume(101)
    sampler.check_volume(13)
    async with running(sampler):
        with pytest.raises(CommandRefusedError, match="at most 100"):
            await sampler.begin_injection("1", 101)
