"""Keeping one device connected."""

from __future__ import annotations

import asyncio
import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from dataclasses import asdict
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from chromd.daemon.acquisition.devices import Device
from chromd.daemon.acquisition.timeline import Timeline
from chromd.daemon.backoff import Backoff
from chromd.daemon.store.tracks import Source
from chromd.drivers import (
    Channel,
    CommandRefusedError,
    Condition,
    DeviceError,
    Driver,
    Identity,
    Samples,
)

log = logging.getLogger(__name__)

CONNECT_TIMEOUT_S = 30.0
COMMAND_TIMEOUT_S = 30.0
CLOSE_TIMEOUT_S = 5.0
# A connection that lasted this long was sound, so its loss is retried at once.
SOUND_AFTER_S = 2.0

D = TypeVar("D", bound=Driver[Any])
T = TypeVar("T")


class Listener(Protocol):
    """Hears what becomes of a connection."""

    def device_up(self, device: Connection[Any]) -> None:
        """The first samples or the first reading of a connection have come."""

    def device_down(self, device: Connection[Any], cause: str) -> None:
        """The device is lost, or cannot be reached."""

    def device_condition(self, device: Connection[Any], condition: Condition) -> None:
        """A lasting fault has begun or ended."""

    def device_gap(self, device: Connection[Any], cause: str) -> None:
        """Samples are missing before the next ones."""

    def device_samples(self, device: Connection[Any], samples: Samples) -> None:
        """Samples have arrived. Their times are on the device's timeline."""


class Connection(ABC, Generic[D]):
    """Connects a device, passes on what it sends, and connects again whenever it fails.

    Attributes:
        driver: The latest, which may not be connected. It answers what needs no connection.
        is_open: The driver is connected, though it may have sent nothing yet.
        is_up: Samples or readings are arriving.
        problem: Why the device is not up, once an attempt has failed.
        conditions: The message of each lasting fault, by its key.
    """

    def __init__(self, device: Device, listener: Listener) -> None:
        self._device = device
        self._listener = listener
        self._turn = asyncio.Lock()
        self._commands: set[asyncio.Task[Any]] = set()
        self.name = device.name
        self.driver: D = device.new_driver()  # type: ignore[assignment]
        self.timeline = Timeline(1 / self.rate_hz, time.monotonic())
        self.identity = Identity()
        self.is_open = False
        self.is_up = False
        self.problem: str | None = None
        self.conditions: dict[str, str] = {}

    @property
    @abstractmethod
    def channels(self) -> tuple[Channel, ...]:
        """The columns of its samples, if it has any."""

    @property
    @abstractmethod
    def rate_hz(self) -> float:
        """How often it gives a sample or a reading."""

    @property
    def readings(self) -> dict[str, float | str | bool | None]:
        """What it last said about itself."""
        return {}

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

    async def command(self, action: Callable[[D], Awaitable[T]]) -> T:
        """Act on the connected driver, in turn. Once begun, the action outlasts its caller.

        Raises:
            DeviceError: With the device's name, and of the kind that the driver raised.
        """
        await self._turn.acquire()
        task = asyncio.create_task(self._act(action))
        self._commands.add(task)
        task.add_done_callback(self._end_turn)
        # Cancelled half way, a driver would take this command's reply for the next one's.
        await asyncio.wait([task])
        if task.cancelled():
            raise DeviceError(f"{self.name}: {self.problem or 'the connection was closed'}")
        if (error := task.exception()) is None:
            return task.result()
        kind = CommandRefusedError if isinstance(error, CommandRefusedError) else DeviceError
        raise kind(f"{self.name}: {describe_failure(error)}") from error

    @abstractmethod
    async def _serve(self) -> None:
        """Take what the connected driver gives, until it fails."""

    async def _attempt(self) -> None:
        self.driver = self._device.new_driver()  # type: ignore[assignment]
        try:
            # The device may be sending well before we get to know that it is connected.
            self.timeline.reconnect(time.monotonic())
            self.identity = await connect(self.driver)
            self.is_open = True
            await self._serve()
        finally:
            self.is_open = False
            for task in self._commands:
                task.cancel()
            await close(self.driver)

    async def _act(self, action: Callable[[D], Awaitable[T]]) -> T:
        if not self.is_open:
            raise DeviceError(self.problem or "not connected")
        try:
            async with asyncio.timeout(COMMAND_TIMEOUT_S):
                return await action(self.driver)
        except TimeoutError:
            raise DeviceError(f"no answer within {COMMAND_TIMEOUT_S:.0f} s") from None

    def _end_turn(self, task: asyncio.Task[Any]) -> None:
        self._commands.discard(task)
        self._turn.release()
        if not task.cancelled():
            task.exception()  # Its caller may be gone.

    def _come_up(self) -> None:
        if not self.is_up:
            self.is_up, self.problem = True, None
            self._listener.device_up(self)

    def _take(self, samples: Samples) -> None:
        time_s = np.asarray(samples.time_s, dtype=np.float64)
        values = np.array(samples.values, dtype=np.float64)
        if values.shape != (time_s.size, len(self.channels)):
            raise ValueError(f"values of shape {values.shape} do not fit the times and channels")
        if samples.digital is not None and samples.digital.shape != time_s.shape:
            raise ValueError("the digital inputs do not fit the times")
        if time_s.size:
            placed = self.timeline.place(time_s, time.monotonic())
            self._come_up()
            self._listener.device_samples(self, Samples(placed, values, samples.digital))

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


def describe_failure(error: BaseException) -> str:
    """What to tell people about an exception from a driver."""
    if isinstance(error, DeviceError | OSError):
        return str(error)
    return f"the driver failed: {type(error).__name__}: {error}"
