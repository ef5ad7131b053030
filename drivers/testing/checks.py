"""The checks that a driver's author calls. Each raises ``AssertionError`` with the broken rule."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from contextlib import AbstractAsyncContextManager
from typing import Any

from chromd.drivers.interface import DeviceError, Driver
from chromd.drivers.registry import kind_of
from chromd.drivers.testing import peers
from chromd.drivers.testing.connecting import (
    Table,
    build,
    cancel,
    close,
    connected,
    first_reading,
    in_time,
)
from chromd.drivers.testing.leaks import no_leaks
from chromd.drivers.testing.modules import check_autosampler, check_pump, check_valve
from chromd.drivers.testing.signals import check_signal

# From before the port is open until well into the first exchanges.
CANCEL_AFTER_S = (0.0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3)

_CONTRACTS: dict[str, Callable[[Any, Table], Awaitable[None]]] = {
    "signal": check_signal,
    "pump": check_pump,
    "valve": check_valve,
    "autosampler": check_autosampler,
}
_BAD_PEERS = {
    "an absent device": peers.absent,
    "a device that hangs up": peers.hanging_up,
    "a silent device": peers.silent,
    "a device that sends noise": peers.babbling,
    "a device that answers with noise": peers.answering_noise,
}


async def check_contract(driver_type: type[Driver[Any]], settings: Table) -> None:
    """Check all that the daemon expects of a driver of this kind, with a sound device.

    It runs a pump, turns a valve, injects and sets outputs, so point it at a simulator.

    Args:
        settings: The keys of the device's table in a config, but for ``driver``.
    """
    contract = _CONTRACTS[kind_of(driver_type)]
    async with no_leaks("building a driver"):
        unused = build(driver_type, settings)
    await close(unused)
    async with no_leaks("closing after a cancellation"):
        kept = [await _cancel_after(delay_s, driver_type, settings) for delay_s in CANCEL_AFTER_S]
    kept.clear()
    async with no_leaks("closing"):
        await contract(driver_type, settings)


async def check_bad_peers(
    driver_type: type[Driver[Any]], settings: Table, *, address_key: str = "address"
) -> None:
    """Check that a device which is absent, hangs up, is silent or sends noise is a DeviceError.

    Args:
        address_key: The setting that gets the ``tcp://`` address of each such device.
    """
    kept = []

    async def meet(name: str, peer: AbstractAsyncContextManager[str]) -> None:
        async with peer as address:
            kept.append(driver := build(driver_type, {**settings, address_key: address}))
            await _must_fail(driver, name)

    async with no_leaks("closing after a failure"):
        await _all(meet(name, peer()) for name, peer in _BAD_PEERS.items())
        async with peers.silent() as address:
            table = {**settings, address_key: address}
            kept.append(await _cancel_after(CANCEL_AFTER_S[-1], driver_type, table))


async def check_reconnects(
    driver_type: type[Driver[Any]], settings: Table, *more: Table, count: int = 500
) -> None:
    """Connect, read and close ``count`` times, and check that nothing is left behind.

    Args:
        more: The settings for further simulators, which share the count and so the time.
    """
    turns = iter(range(count))
    # Kept, so that the garbage collector does not release what close should have.
    kept = []

    async def reconnect(table: Table) -> None:
        for _ in turns:
            async with connected(driver_type, table) as driver:
                kept.append(driver)
                await in_time(first_reading(driver), "the first reading")

    async with no_leaks(f"{count} reconnects"):
        await _all(map(reconnect, (settings, *more)))


async def _use(driver: Driver[Any]) -> object:
    await driver.connect()
    return await first_reading(driver)


async def _cancel_after(
    delay_s: float, driver_type: type[Driver[Any]], settings: Table
) -> Driver[Any]:
    driver = build(driver_type, settings)
    using = asyncio.create_task(_use(driver))
    try:
        await asyncio.wait([using], timeout=delay_s)
        await cancel(using, "connecting and reading")
    finally:
        await close(driver)
    return driver


async def _must_fail(driver: Driver[Any], peer: str) -> None:
    rule = f"{peer} must be a DeviceError"
    try:
        reading = await in_time(_use(driver), f"the wait for {peer}")
    except DeviceError:
        return
    except AssertionError:
        raise
    except Exception as error:
        raise AssertionError(f"{rule}, not {error!r}") from error
    finally:
        await close(driver)
    raise AssertionError(f"{rule}, not the reading {reading!r:.200}")


async def _all(calls: Iterable[Awaitable[None]]) -> None:
    """Let every call end, and then raise the first failure."""
    for outcome in await asyncio.gather(*calls, return_exceptions=True):
        if outcome is not None:
            raise outcome
