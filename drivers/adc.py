"""What scanning ADCs share: their common settings, and a stream that restarts when it breaks."""

from __future__ import annotations

from abc import abstractmethod
from collections import deque
from collections.abc import AsyncGenerator, Iterable
from contextlib import suppress
from typing import Annotated, TypeVar

from pydantic import Field

from chromd.drivers.interface import DeviceError, DriverSettings, Event, SignalDriver
from chromd.drivers.scans import BrokenStreamError
from chromd.drivers.voltage import VoltageChannel

Line = Annotated[int, Field(ge=0, le=7, strict=True)]
S = TypeVar("S", bound=DriverSettings)

_MAX_RESTARTS = 3


class InputChannel(VoltageChannel):
    input: int | None = Field(default=None, ge=0, strict=True)
    """The analog input. Default: the channel's place in the list, from 0."""


def inputs_of(channels: Iterable[InputChannel]) -> tuple[int, ...]:
    """The analog input of each channel."""
    return tuple(n if each.input is None else each.input for n, each in enumerate(channels))


def check_channels(channels: tuple[InputChannel, ...], count: int) -> None:
    """Raise ``ValueError`` unless each channel has its own name and one of ``count`` inputs."""
    inputs = inputs_of(channels)
    if len({channel.name for channel in channels}) < len(channels):
        raise ValueError("two channels have the same name; rename one")
    if len(set(inputs)) < len(inputs):
        raise ValueError("two channels read the same input; give each its own input")
    if max(inputs) >= count:
        raise ValueError(f"there is no input {max(inputs)}; use 0 to {count - 1}")


class AdcDriver(SignalDriver[S]):
    def __init__(self, settings: S) -> None:
        super().__init__(settings)
        self._events: deque[Event] = deque()

    @abstractmethod
    async def _take(self) -> None:
        """Wait for input, and add what it holds to ``_events``."""

    @abstractmethod
    async def _take_rest(self) -> None:
        """The same without waiting."""

    @abstractmethod
    async def _restart(self, cause: str) -> None:
        """Stop scanning, drop all that is in doubt, and start again."""

    @abstractmethod
    def _error(self, cause: str) -> DeviceError:
        """An error that names the device."""

    async def stream(self) -> AsyncGenerator[Event, None]:
        restarts = 0
        try:
            while True:
                try:
                    await self._take()
                except BrokenStreamError as broken:
                    restarts += 1
                    if restarts > _MAX_RESTARTS:
                        raise self._error(f"{broken}, and restarting does not help") from None
                    await self._restart(str(broken))
                else:
                    restarts = 0 if self._events else restarts
                while self._events:
                    yield self._events.popleft()
        except DeviceError:
            self._events += await self.drain()
            while self._events:
                yield self._events.popleft()
            raise

    async def drain(self) -> list[Event]:
        with suppress(DeviceError, BrokenStreamError):
            await self._take_rest()
        events = list(self._events)
        self._events.clear()
        return events
