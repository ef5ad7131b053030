"""Turns what a plugin gives into chromd's own types, before it leaves the plugin's process."""

from __future__ import annotations

import traceback
from dataclasses import fields
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError

from chromd.daemon.plugins.messages import Facts
from chromd.drivers import (
    Channel,
    CommandRefusedError,
    Condition,
    DeviceError,
    DigitalOutputs,
    Driver,
    Gap,
    Samples,
)
from chromd.drivers.registry import kind_of

LONGEST_MESSAGE = 1000
_PROPERTIES = {
    "signal": ("channels", "rate_hz", "input_lines"),
    "signal with outputs": ("channels", "rate_hz", "input_lines", "output_lines"),
    "pump": ("max_flow_ml_min",),
    "valve": ("positions",),
    "autosampler": ("vials",),
}

T = TypeVar("T")


def full_kind(driver: type[Driver[Any]]) -> str:
    """A driver's kind, which tells a signal device with outputs from one without."""
    kind = kind_of(driver)
    has_outputs = kind == "signal" and issubclass(driver, DigitalOutputs)
    return "signal with outputs" if has_outputs else kind


def facts_of(driver: Driver[Any]) -> Facts:
    """Read the properties of the driver's kind."""
    kind = full_kind(type(driver))
    found = {name: getattr(driver, name) for name in _PROPERTIES[kind]}
    for name in ("channels", "vials"):
        if name in found and not found[name]:
            raise DeviceError(f"the driver has no {name}")
    found["channels"] = [
        {key: getattr(channel, key) for key in Channel.model_fields}
        for channel in found.get("channels", ())
    ]
    return Facts(kind=kind, **found)


def plain_record(kind: type[T], record: object) -> T:
    """A checked copy of one of the interface's dataclasses."""
    if not isinstance(record, kind):
        raise TypeError(f"it gave a {type(record).__name__} in place of {kind.__name__}")
    given = {field.name: getattr(record, field.name) for field in fields(kind)}  # type: ignore[arg-type]
    copy: T = _adapter(kind).validate_python([given])[0]  # type: ignore[arg-type]
    return copy


def plain_item(item: object) -> Samples | Gap | Condition:
    """A copy of an item of a stream, since a driver may fill the same arrays again."""
    if isinstance(item, Gap):
        return plain_record(Gap, item)
    if isinstance(item, Condition):
        return plain_record(Condition, item)
    if not isinstance(item, Samples):
        raise TypeError(f"it gave a {type(item).__name__} in place of Samples")
    digital = None if item.digital is None else np.array(item.digital, np.uint16)
    return Samples(np.array(item.time_s, np.float64), np.array(item.values, np.float64), digital)


def plain_error(error: BaseException) -> DeviceError:
    """What the daemon is told of an exception. A bug comes with its place."""
    if isinstance(error, DeviceError | OSError):
        text = str(error) or type(error).__name__
    elif isinstance(error, ValidationError):
        first = error.errors()[0]
        key = ".".join(part for part in first["loc"] if isinstance(part, str))
        text = f"the driver failed: {key}: {first['msg']}, not {first['input']!r:.60}"
    else:
        last = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{Path(last.filename).name}, line {last.lineno}"
        text = f"the driver failed: {type(error).__name__}: {error} ({place})"
    kind = CommandRefusedError if isinstance(error, CommandRefusedError) else DeviceError
    return kind(text[:LONGEST_MESSAGE].encode(errors="backslashreplace").decode())


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    # In a list, because a dataclass by itself takes no config.
    return TypeAdapter(list[kind], config=ConfigDict(allow_inf_nan=False))  # type: ignore[valid-type]
