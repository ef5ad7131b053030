"""A config's device tables, checked by their drivers."""

from __future__ import annotations

import weakref
from collections import Counter
from dataclasses import dataclass
from typing import Any

from chromd.daemon.config import Config
from chromd.daemon.plugins.inspection import Inspection, inspect_devices
from chromd.daemon.plugins.proxies import PROXIES
from chromd.drivers import DeviceError, Driver, DriverSettings
from chromd.drivers.registry import driver_names, is_plugin, load_driver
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


# By the identity of a config, for as long as it lives.
_inspections: dict[int, dict[str, Inspection]] = {}


def configured_devices(config: Config, instrument: str) -> list[Device]:
    """An instrument's devices.

    Raises:
        InputError: With the problems of all of them.
        PluginError: A driver cannot be loaded, or fails or hangs when it is given its settings.
    """
    where = _where(config, instrument)
    devices, problems, failures = [], [], []
    for name, table in config.instruments[instrument].devices.items():
        try:
            devices.append(_device(config, name, table, _where(config, instrument, name)))
        except InputError as error:
            problems.append(str(error))
        except DeviceError as error:
            failures.append(f"{name}: {error}")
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
    if failures:
        raise PluginError("; ".join(failures))
    return devices


def _where(config: Config, instrument: str, device: str | None = None) -> str:
    return f"{config.path}: instruments.{instrument}" + (f".devices.{device}" if device else "")


def _device(config: Config, name: str, table: dict[str, Any], where: str) -> Device:
    keys = dict(table)
    driver_name = keys.pop("driver", None)
    if not isinstance(driver_name, str):
        raise InputError(f"{where}: needs a driver, one of {', '.join(driver_names())}")
    if inspection := _inspected_plugins(config).get(where):
        if isinstance(inspection, Exception):
            raise inspection
        return Device(name, driver_name, PROXIES[inspection.facts.kind], inspection)
    try:
        driver_type = load_driver(driver_name)
    except LookupError:
        hint = suggest(driver_name, driver_names())
        raise InputError(f"{where}: unknown driver {driver_name!r}; {hint}") from None
    return Device(name, driver_name, driver_type, validate(driver_type.settings_type, keys, where))


def _inspected_plugins(config: Config) -> dict[str, Inspection]:
    """Those of all instruments at once, so that ten that hang cost no more time than one."""
    if id(config) not in _inspections:
        tables = {
            _where(config, instrument, name): table
            for instrument, settings in config.instruments.items()
            for name, table in settings.devices.items()
            if isinstance(table.get("driver"), str) and is_plugin(table["driver"])
        }
        _inspections[id(config)] = inspect_devices(tables)
        weakref.finalize(config, _inspections.pop, id(config))
    return _inspections[id(config)]
