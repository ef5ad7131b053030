"""Keeping one device connected."""

from __future__ import annotations

import asyncio
import logging
import time
from contextlib import aclosing, suppress
from dataclasses import asdict
from typing import Any, Protocol

import numpy as np

from chromd.daemon.acquisition.devices import Device
from chromd.daemon.acquisition.timeline import Timeline
from chromd.daemon.backoff import Backoff
from chromd.daemon.store.tracks import Source
from chromd.drivers import Condition, DeviceError, Driver, Gap, Identity, Samples, SignalDriver

log = logging.getLogger(__name__)

CONNECT_TIMEOUT_S = 30.0
CLOSE_TIMEOUT_S = 5.0
# A connection that lasted this long was sound, so its loss is retried at once.
SOUND_AFTER_S = 2.0


class Listener(Protocol):
    """Hears what becomes of a connection."""

    def device_up(self, device: Connection) -> None:
        """The first samples of a connection are about to follow."""

    def device_down(self, device: Connection, cause: str) -> None:
        """The device is lost, or cannot be reached for a new reason."""

    def device_condition(self, device: Connection, condition: Condition) -> None:
        """A lasting fault has begun or ended."""

    def device_gap(self, device: Connection, cause: str) -> None:
        """Samples are missing before the next ones."""

    def device_samples(self, device: Connection, samples: Samples) -> None:
        """Samples have arrived. Their times are on the device's timeline."""


class Connection:
    """Connects a device, passes on what it sends, and connects again whenever it fails.

    Attributes:
        is_open: The driver is connected, though it may have sent nothing yet.
        is_up: Samples are arriving.
        problem: Why the device is not up, once an attempt has failed.
        conditions: The message of each lasting fault, by its key.
    """

    def __init__(self, device: Device, listener: Listener) -> None:
        self._device = device
        self._listener = listener
        unconnected = device.new_driver()
        self.name = device.name
        self.channels = unconnected.channels
        self.rate_hz = unconnected.rate_hz
        self.timeline = Timeline(1 / self.rate_hz, time.monotonic())
        self.identity = Identity()
        self.is_open = False
        self.is_up = False
        self.problem: str | None = None
        self.conditions: dict[str, str] = {}

    @property
    def source(self) -> Source:
        """How a track describes this device."""
        identity = {"driver": self._device.driver_name, **asdict(self.identity)}
        return Source(self.name, identity, self.rate_hz, self.channels)

    @property
    def complaints(self) -> list[str]:
        """All that is wrong with the device now."""
        if not self.is_up:
            return [self.problem or ("waiting for samples" if self.is_open else "connecting")]
        return list(self.conditions.values())

    async def run(self) -> None:
        """Go on until cancelled."""
        backoff = Backoff()
        while True:
            began = time.monotonic()
            try:
                await self._attempt()
            except Exception as error:
                if self.is_up and time.monotonic() - began > SOUND_AFTER_S:
                    backoff.reset()
                self._fail(error)
            await backoff.wait()

    async def _attempt(self) -> None:
        driver = self._device.new_driver()
        try:
            self.identity = await connect(driver)
            self.is_open = True
            self.timeline.reconnect(time.monotonic())
            await self._listen(driver)
        finally:
            self.is_open = False
            await close(driver)

    async def _listen(self, driver: SignalDriver[Any]) -> None:
        try:
            async with aclosing(driver.stream()) as stream:
                async for item in stream:
                    self._pass_on(item)
                    # A flooding device always has more, and must not starve the others.
                    await asyncio.sleep(0)
        except asyncio.CancelledError:
            # Drivers read in bursts, so some of what has arrived is still with the driver.
            with suppress(Exception):
                for item in await driver.drain():
                    self._pass_on(item)
            raise
        raise DeviceError("the driver ended its stream")

    def _pass_on(self, item: Samples | Gap | Condition) -> None:
        if isinstance(item, Samples):
            self._take(item)
        elif isinstance(item, Gap):
            self._listener.device_gap(self, item.cause)
        else:
            self._note(item)

    def _take(self, samples: Samples) -> None:
        time_s = np.asarray(samples.time_s, dtype=np.float64)
        values = np.array(samples.values, dtype=np.float64)
        if values.shape != (time_s.size, len(self.channels)):
            raise ValueError(f"values of shape {values.shape} do not fit the times and channels")
        if not time_s.size:
            return
        placed = Samples(self.timeline.place(time_s, time.monotonic()), values)
        if not self.is_up:
            self.is_up, self.problem = True, None
            self._listener.device_up(self)
        self._listener.device_samples(self, placed)

    def _note(self, condition: Condition) -> None:
        was_raised = self.conditions.pop(condition.key, None) is not None
        if condition.message is not None:
            self.conditions[condition.key] = condition.message
        if was_raised != (condition.message is not None):
            self._listener.device_condition(self, condition)

    def _fail(self, error: Exception) -> None:
        cause = describe_failure(error)
        is_news = self.problem is None
        self.is_up, self.problem = False, cause
        self.conditions.clear()
        if is_news:
            if not isinstance(error, DeviceError | OSError):
                log.error("%s: the driver failed", self.name, exc_info=error)
            self._listener.device_down(self, cause)


async def connect(driver: Driver[Any]) -> Identity:
    """Connect a driver, or give up on it."""
    try:
        async with asyncio.timeout(CONNECT_TIMEOUT_S):
            return await driver.connect()
    except TimeoutError:
        raise DeviceError(f"no connection within {CONNECT_TIMEOUT_S:.0f} s") from None


async def close(driver: Driver[Any]) -> None:
    """Close a driver. A failure here must not hide the one that led to it."""
    try:
        async with asyncio.timeout(CLOSE_TIMEOUT_S):
            await driver.close()
    except Exception as error:
        log.warning("closing %s failed: %r", type(driver).__name__, error)


def describe_failure(error: Exception) -> str:
    """What to tell people about an exception from a driver."""
    if isinstance(error, DeviceError | OSError):
        return str(error)
    return f"the driver failed: {type(error).__name__}: {error}"
