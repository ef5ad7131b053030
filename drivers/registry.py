"""Finds drivers, ours and plugins alike, through their entry points."""

from __future__ import annotations

import difflib
import inspect
from importlib.metadata import entry_points
from typing import Any

from chromd.drivers.interface import DeviceError, Driver

GROUP = "chromd.drivers"


def driver_names() -> list[str]:
    """The installed drivers, in alphabetical order. None is imported."""
    return sorted(entry_points(group=GROUP).names)


def load_driver(name: str) -> type[Driver[Any]]:
    """Import the driver of that name.

    Raises:
        LookupError: No such driver is installed.
        DeviceError: Its package fails to import, or offers something other than a driver.
    """
    found = {entry.value: entry for entry in entry_points(group=GROUP, name=name)}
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
