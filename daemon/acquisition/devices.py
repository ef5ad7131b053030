"""A config's device tables, checked by their drivers."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import Any

from chromd.daemon.config import Config
from chromd.drivers import DeviceError, Driver, DriverSettings
from chromd.drivers.registry import driver_names, load_driver
from chromd.engine.errors import InputError
from chromd.engine.settings import suggest, validate


@dataclass(frozen=True)
class Device:
    """A configured device."""

    name: str
    driver_name: str
    driver_type: type[Driver[Any]]
    settings: DriverSettings

    def new_driver(self) -> Driver[Any]:
        """A driver that is not yet connected."""
        return self.driver_type(self.settings)


class PluginError(Exception):
    """A third party's driver is broken. That is its instrument's fault, and no other's."""


def configured_devices(config: Config, instrument: str) -> list[Device]:
    """An instrument's devices.

    Raises:
        InputError: With the problems of all of them.
        PluginError: A driver cannot be loaded.
    """
    where = f"{config.path}: instruments.{instrument}"
    devices, problems = [], []
    for name, table in config.instruments[instrument].devices.items():
        try:
            devices.append(_device(name, table, f"{where}.devices.{name}"))
        except InputError as error:
            problems.append(str(error))
    names = Counter(
        channel.name for d in devices for channel in getattr(d.new_driver(), "channels", ())
    )
    problems += [
        f"{where}: {count} channels are named {name!r}; give each its own name"
        for name, count in names.items()
        if count > 1
    ]
    if problems:
        raise InputError("\n".join(problems))
    return devices


def _device(name: str, table: dict[str, Any], where: str) -> Device:
    keys = dict(table)
    driver_name = keys.pop("driver", None)
    if not isinstance(driver_name, str):
        raise InputError(f"{where}: needs a driver, one of {', '.join(driver_names())}")
    try:
        driver_type = load_driver(driver_name)
    except LookupError:
        hint = suggest(driver_name, driver_names())
        raise InputError(f"{where}: unknown driver {driver_name!r}; {hint}") from None
    except DeviceError as error:
        raise PluginError(f"{name}: {error}") from None
    return Device(name, driver_name, driver_type, validate(driver_type.settings_type, keys, where))
