"""Learning about plugins without importing them."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from chromd.daemon.plugins.listing import Listing, broken_listing, listing_of
from chromd.daemon.plugins.messages import Facts
from chromd.daemon.plugins.probe import Probe, ask_each
from chromd.drivers import DeviceError, DriverSettings
from chromd.drivers.registry import is_plugin
from chromd.engine.errors import InputError

log = logging.getLogger(__name__)

# The daemon's event loop stands still meanwhile, and so a plugin may miss this only once.
LONGEST_VOLUME_CHECK_S = 1.0


class PluginSettings(DriverSettings):
    """A device's table that its plugin has accepted, and what the plugin made of it."""

    driver: str
    keys: dict[str, Any]
    where: str
    facts: Facts
    check_volume: Callable[[float], None] | None = None


Inspection = PluginSettings | InputError | DeviceError


def inspect_devices(tables: Mapping[str, Mapping[str, Any]]) -> dict[str, Inspection]:
    """Have plugins check their devices' tables, each of which is known by its place in a file."""
    questions = {
        where: ("build", table["driver"], {k: v for k, v in table.items() if k != "driver"}, where)
        for where, table in tables.items()
    }
    found: dict[str, Inspection] = {}
    for where, (answer, probe) in ask_each(questions).items():
        check = None
        if probe and isinstance(answer, Facts) and answer.kind == "autosampler":
            check = _VolumeCheck(probe, where)
        elif probe:
            probe.close()
        if isinstance(answer, Facts):
            _, driver, keys, _ = questions[where]
            answer = PluginSettings(
                driver=driver, keys=keys, where=where, facts=answer, check_volume=check
            )
        found[where] = answer
    return found


def list_drivers(names: Sequence[str]) -> list[Listing]:
    """Describe installed drivers, broken ones too."""
    answers = ask_each({name: ("describe", name) for name in names if is_plugin(name)})
    listings = []
    for name in names:
        try:
            answer, probe = answers.get(name) or (listing_of(name), None)
        except DeviceError as error:
            answer, probe = error, None
        if probe:
            probe.close()
        listings.append(answer if isinstance(answer, Listing) else broken_listing(name, answer))
    return listings


class _VolumeCheck:
    """An autosampler's ``check_volume`` must answer at once, so its probe is kept for that."""

    def __init__(self, probe: Probe, where: str) -> None:
        self._probe: Probe | None = probe
        self._where = where
        self._turn = threading.Lock()

    def __call__(self, volume_ul: float) -> None:
        with self._turn:
            if not self._probe:
                return
            self._probe.send("volume_problem", volume_ul)
            try:
                problem = self._probe.receive(time.monotonic() + LONGEST_VOLUME_CHECK_S)
            except DeviceError as error:
                log.warning("%s: volumes are now checked only at injection: %s", self._where, error)
                self._probe.close()
                self._probe = problem = None
        if problem:
            raise ValueError(problem)
