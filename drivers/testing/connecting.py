"""Using a driver as the daemon does, within the daemon's time limits."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator, Awaitable, Mapping
from contextlib import aclosing, asynccontextmanager
from typing import Any, TypeVar

from chromd.drivers.interface import Driver, Identity, Samples, SignalDriver

CALL_S = 30.0
CLOSE_S = 5.0

Table = Mapping[str, Any]
D = TypeVar("D", bound=Driver[Any])
T = TypeVar("T")


def require(holds: object, rule: str) -> None:
    """Fail with the rule that is broken, also under ``python -O``."""
    if not holds:
        raise AssertionError(rule)


async def in_time(call: Awaitable[T], what: str, limit_s: float | None = None) -> T:
    """Await a call, and fail if it takes longer than the daemon would wait."""
    limit_s = limit_s or CALL_S
    try:
        async with asyncio.timeout(limit_s) as timeout:
            return await call
    except TimeoutError:
        require(not timeout.expired(), f"{what} must end within {limit_s:g} s")
        raise


def build(driver_type: type[D], settings: Table) -> D:
    """A driver from the keys of its table."""
    return driver_type(driver_type.settings_type.model_validate(settings))


async def close(driver: Driver[Any]) -> None:
    """Close a driver, which must not raise."""
    try:
        await in_time(driver.close(), "close", CLOSE_S)
    except Exception as error:
        raise AssertionError(f"close must always succeed, but raised {error!r}") from error


@asynccontextmanager
async def connected(driver_type: type[D], settings: Table) -> AsyncIterator[D]:
    """A driver that is connected while the block lasts.

    Args:
        settings: The keys of the device's table in a config, but for ``driver``.
    """
    driver = build(driver_type, settings)
    try:
        identity = await in_time(driver.connect(), "connect")
        require(
            isinstance(identity, Identity)
            and all(isinstance(part, str | None) for part in vars(identity).values()),
            f"connect must return an Identity of texts, not {identity!r}",
        )
        yield driver
    finally:
        await close(driver)


async def first_reading(driver: Any) -> object:
    """The first samples of a signal device, or the state of a module."""
    if not isinstance(driver, SignalDriver):
        return await driver.read()
    async with aclosing(driver.stream()) as stream:
        async for item in stream:
            if isinstance(item, Samples):
                return item
    raise AssertionError("stream must go on, or raise DeviceError, but it ended")


async def cancel(task: asyncio.Task[Any], what: str) -> None:
    """Cancel a task, which must then end as cancelled unless it has ended already."""
    if task.cancel():
        await asyncio.wait([task], timeout=CLOSE_S)
        require(task.cancelled(), f"{what} must let a cancellation through at once")
    elif not task.cancelled():
        task.exception()
