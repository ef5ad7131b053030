"""Finds drivers, ours and plugins alike, through their entry points."""

from __future__ import annotations

import difflib
import inspect
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from chromd.drivers.interface import DeviceError, Driver, SignalDriver
from chromd.drivers.modules import AutosamplerDriver, PumpDriver, ValveDriver

GROUP = "chromd.drivers"
KINDS: dict[str, type] = {
    "signal": SignalDriver,
    "pump": PumpDriver,
    "valve": ValveDriver,
    "autosampler": AutosamplerDriver,
}


def driver_names() -> list[str]:
    """The installed drivers, in alphabetical order. None is imported."""
    return sorted(entry_points(group=GROUP).names)


def is_plugin(name: str) -> bool:
    """Whether the driver comes from another package than chromd. It is not imported."""
    return any(not _is_ours(entry) for entry in _entries(name))


def package_of(name: str) -> str:
    """The name and version of the package that offers the driver."""
    return ", ".join(f"{e.dist.name} {e.dist.version}" for e in _entries(name) if e.dist)


def kind_of(driver: type[Driver[Any]]) -> str:
    """Which of ``KINDS`` a driver is. Raises ``DeviceError`` unless it is exactly one."""
    kinds = [kind for kind, base in KINDS.items() if issubclass(driver, base)]
    if len(kinds) != 1:
        bases = ", ".join(base.__name__ for base in KINDS.values())
        raise DeviceError(f"{driver.__name__} must derive from exactly one of {bases}")
    return kinds[0]


def load_driver(name: str) -> type[Driver[Any]]:
    """Import the driver of that name.

    Raises:
        LookupError: No such driver is installed.
        DeviceError: Its package fails to import, or offers something other than a driver.
    """
    found = {entry.value: entry for entry in _entries(name)}
    if not found:
        names = driver_names()
        nearest = difflib.get_close_matches(name, names, n=1)
        hint = f"did you mean {nearest[0]!r}?" if nearest else f"installed are: {', '.join(names)}"
        raise LookupError(f"unknown driver {name!r}; {hint}")
    if len(found) > 1:
        raise DeviceError(f"driver {name!r} is offered by {' and '.join(found)}; uninstall one")
    (entry,) = found.values()
    try:
        driver = entry.load()
    except (Exception, SystemExit) as error:
        raise DeviceError(
            f"driver {name!r} fails to import from {entry.value} ({error!r}); reinstall its package"
        ) from error
    if (
        not (isinstance(driver, type) and issubclass(driver, Driver))
        or inspect.isabstract(driver)
        or not hasattr(driver, "settings_type")
    ):
        raise DeviceError(
            f"driver {name!r}: {entry.value} is not a complete Driver class; update its package"
        )
    return driver


def _entries(name: str) -> list[EntryPoint]:
    """A plugin that claims the name of one of our drivers does not take that driver away."""
    entries = list(entry_points(group=GROUP, name=name))
    return [entry for entry in entries if _is_ours(entry)] or entries


def _is_ours(entry: EntryPoint) -> bool:
    return entry.dist is not None and entry.dist.name == "chromd"
