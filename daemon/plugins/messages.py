"""What passes between the daemon and a plugin's process."""

from __future__ import annotations

import io
import pickle
from typing import Any, NamedTuple

from pydantic import Field

from chromd.drivers import Channel, DeviceError, DriverSettings

LARGEST_MESSAGE_BYTES = 2**26


class Request(NamedTuple):
    """A call of one of ``Host``'s methods."""

    number: int
    method: str
    arguments: tuple[Any, ...]


class Reply(NamedTuple):
    """The value of the request with that number, or its exception."""

    number: int
    value: Any


class Facts(DriverSettings):
    """The answers of a driver's properties, which the daemon reads without waiting."""

    kind: str
    channels: tuple[Channel, ...] = ()
    rate_hz: float = Field(default=1.0, ge=1e-6, le=1e9)
    input_lines: tuple[int, ...] = ()
    output_lines: tuple[int, ...] = ()
    vials: tuple[str, ...] = ()
    max_flow_ml_min: float | None = Field(default=None, gt=0)
    positions: tuple[str, ...] | None = None


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        # An object of the plugin's own class would import the plugin into the daemon.
        if module.partition(".")[0] not in ("builtins", "chromd", "numpy"):
            raise pickle.UnpicklingError(f"it holds a {module}.{name}")
        return super().find_class(module, name)


def checked_size(size: int) -> int:
    """The size that a header gives, unless it is past the limit."""
    if size > LARGEST_MESSAGE_BYTES:
        raise DeviceError(f"the driver gave more than {LARGEST_MESSAGE_BYTES >> 20} MiB at once")
    return size


def read_reply(body: bytes) -> Reply:
    """Decode what a plugin's process has sent."""
    try:
        return Reply(*_Unpickler(io.BytesIO(body)).load())
    except Exception as error:
        raise DeviceError(f"the driver's answer is unreadable: {error}") from None
