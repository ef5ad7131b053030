"""Checking all that a config names before anything is connected."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from sqlite_utils import Database

from chromd.daemon.acquisition import method_file
from chromd.daemon.acquisition.devices import Device, configured_devices
from chromd.daemon.acquisition.method_file import LoadedMethod
from chromd.daemon.config import Config
from chromd.daemon.mqtt.session import read_password, tls_context
from chromd.engine.errors import InputError


@dataclass(frozen=True)
class Preparation:
    """By instrument, the devices and methods that are sound; and what is wrong with the rest."""

    devices: dict[str, list[Device]]
    methods: dict[str, LoadedMethod]
    problems: list[str]


def prepare(config: Config, db: Database) -> Preparation:
    """Check the devices' settings, the methods and the broker's credential files."""
    found = Preparation({}, {}, [])
    if not config.instruments:
        found.problems.append(f"{config.path}: no instruments; add an [instruments.NAME] table")
    for name in config.instruments:
        with _collected(found.problems):
            found.devices[name] = configured_devices(config, name)
        with _collected(found.problems):
            found.methods[name] = load_method(config, db, name, found.devices.get(name, []))
    if config.mqtt:
        for read in (read_password, tls_context):
            with _collected(found.problems):
                read(config.mqtt)
    return found


def load_method(config: Config, db: Database, name: str, devices: list[Device]) -> LoadedMethod:
    """Read an instrument's method from its file."""
    source = method_file.read_method_text(config, config.instruments[name].method)
    channels = [channel.name for device in devices for channel in device.new_driver().channels]
    return method_file.load(db, source, channels)


@contextmanager
def _collected(problems: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if str(error) not in problems:
            problems.append(str(error))
