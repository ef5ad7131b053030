"""What the daemon expects of a driver."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator
from dataclasses import dataclass
from typing import Annotated, ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

Floats = NDArray[np.float64]

# Names become MQTT topic levels, column headings and parts of file names.
Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]*$", max_length=64)]


class DeviceError(Exception):
    """The device is unreachable or misbehaves. The daemon closes it and connects again."""


class DriverSettings(BaseModel):
    """The keys of a device's table in the config, but for ``driver``."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


class Channel(DriverSettings):
    """One column of a signal device's samples."""

    name: Name
    """The signal's name in results, exports and topics."""
    unit: str = Field(default="", max_length=32)
    """The unit of the recorded values, such as mV."""
    limits: tuple[float, float] | None = None
    """The lowest and highest value that the detector can report, in ``unit``."""
    auxiliary: bool = False
    """A curve such as a temperature: it is recorded, but neither corrected nor integrated."""


@dataclass(frozen=True)
class Identity:
    """What a device says about itself; None where it does not say."""

    model: str | None = None
    serial_number: str | None = None
    firmware: str | None = None


@dataclass(frozen=True, eq=False)
class Samples:
    """Consecutive samples.

    Attributes:
        time_s: Shape (n,), n >= 1. Seconds from any origin, strictly increasing for as long as
            the connection lasts. Missing samples leave a jump, announced by a ``Gap``.
        values: Shape (n, channels), in the channels' units. NaN marks a reading that one
            channel lacks, such as an overload; it is recorded as a gap in that channel.
        digital: Shape (n,), for a device with ``input_lines``. Bit k is the level of line k.
    """

    time_s: Floats
    values: Floats
    digital: NDArray[np.uint16] | None = None


@dataclass(frozen=True)
class Gap:
    """Samples are missing between the last ``Samples`` and the next."""

    cause: str


@dataclass(frozen=True)
class Condition:
    """A lasting fault that does not stop the samples, such as a wrong rate.

    It shows in the status, and in the warnings of every run that it touches, until a
    ``Condition`` with the same key and no message clears it or the connection ends.
    """

    key: str
    message: str | None


Event = Samples | Gap | Condition
"""What a stream yields."""

S = TypeVar("S", bound=DriverSettings)


class Driver(ABC, Generic[S]):
    """One connection to one device. The daemon builds a new driver for each attempt."""

    settings_type: ClassVar[type[DriverSettings]]
    experimental: ClassVar[bool] = False
    """Too much of the protocol is unconfirmed to rely on. ``chromd drivers`` says so."""

    def __init__(self, settings: S) -> None:
        """Keep the settings. No input or output happens here."""
        self.settings = settings

    @abstractmethod
    async def connect(self) -> Identity:
        """Open and set up the device, or raise ``DeviceError``."""

    @abstractmethod
    async def close(self) -> None:
        """Release all that ``connect`` took, also if it failed or was cancelled half way."""


class SignalDriver(Driver[S]):
    """A detector or ADC."""

    @property
    @abstractmethod
    def channels(self) -> tuple[Channel, ...]:
        """The columns of ``Samples.values``. Known before ``connect``."""

    @property
    @abstractmethod
    def rate_hz(self) -> float:
        """The configured samples per second. Known before ``connect``."""

    @property
    def input_lines(self) -> tuple[int, ...]:
        """The digital inputs that come with each sample. Known before ``connect``."""
        return ()

    @abstractmethod
    def stream(self) -> AsyncGenerator[Samples | Gap | Condition, None]:
        """Yield samples within 0.1 s of their arrival, for as long as the device works.

        Raises:
            DeviceError: The connection is lost, or the device has fallen silent.
        """

    async def drain(self) -> list[Samples | Gap | Condition]:
        """What has arrived but was not yielded when ``stream`` was cancelled or closed.

        Call it before ``close`` for an orderly stop. It does not wait, and does not raise.
        """
        return []
