"""Checking all that a config names before anything is connected."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from sqlite_utils import Database

from chromd.daemon.acquisition.devices import Device, PluginError, configured_devices
from chromd.daemon.acquisition.method_file import LoadedMethod, read_method_text
from chromd.daemon.automation.compatibility import config_problems, load_checked
from chromd.daemon.config import Config
from chromd.daemon.mqtt.session import read_password, tls_context
from chromd.daemon.store import users
from chromd.daemon.web.config import check_exposure
from chromd.engine.errors import InputError


@dataclass(frozen=True)
class Preparation:
    """By instrument, the devices and methods that are sound; and what is wrong with the rest.

    An instrument in ``broken`` has a plugin that failed, which keeps no other from running.
    """

    devices: dict[str, list[Device]]
    methods: dict[str, LoadedMethod]
    problems: list[str]
    broken: dict[str, str]


def prepare(config: Config, db: Database) -> Preparation:
    """Check the devices' settings, the methods and the broker's credential files."""
    found = Preparation({}, {}, [], {})
    if not (config.instruments or config.archive):
        found.problems.append(f"{config.path}: no instruments; add an [instruments.NAME] table")
    for name, settings in config.instruments.items():
        with _collected(found.problems):
            try:
                found.devices[name] = configured_devices(config, name)
            except PluginError as error:
                found.devices[name], found.broken[name] = [], str(error)
        drivers = {device.name: device.new_driver() for device in found.devices.get(name, [])}
        for problem in config_problems(settings, drivers) if drivers else ():
            found.problems.append(f"{config.path}: instruments.{name}.{problem}")
        with _collected(found.problems):
            source = read_method_text(config, settings.method)
            found.methods[name] = load_checked(db, source, drivers, settings.trigger)
    if config.http:
        with _collected(found.problems):
            check_exposure(config.http, has_users=users.exist(db))
            config.http.tls_context()
    if config.mqtt:
        for read in (read_password, tls_context):
            with _collected(found.problems):
                read(config.mqtt)
    return found


@contextmanager
def _collected(problems: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if str(error) not in problems:
            problems.append(str(error))
