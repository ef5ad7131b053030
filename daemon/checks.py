"""Trying a config's devices and broker, all at once."""

from __future__ import annotations

import asyncio
import os
import secrets
import time
from collections.abc import Awaitable
from contextlib import aclosing
from typing import Any

import aiomqtt

from chromd.daemon.acquisition import connection
from chromd.daemon.acquisition.devices import Device
from chromd.daemon.config import Config, MqttConfig
from chromd.daemon.control.client import ask
from chromd.daemon.errors import RefusedError
from chromd.daemon.mqtt import session
from chromd.daemon.preparation import prepare
from chromd.daemon.store.database import reading
from chromd.daemon.store.lock import is_locked
from chromd.daemon.store.search import recorded_instruments
from chromd.drivers import (
    Condition,
    DeviceError,
    PumpReading,
    SamplerReading,
    Samples,
    SignalDriver,
)
from chromd.engine.errors import InputError
from chromd.engine.record import Record

# Long enough for a driver to judge the rate.
LISTEN_S = 4.0
ECHO_TIMEOUT_S = 3.0


class Finding(Record):
    """How one part fared."""

    name: str
    ok: bool
    message: str


async def check(config: Config, *, connect: bool) -> list[Finding]:
    """Try every part.

    Raises:
        InputError: With all that is wrong in the config and the files that it names.
    """
    data_dir = config.daemon.data_dir
    with reading(data_dir) as db:
        prepared = prepare(config, db)
    if prepared.problems:
        raise InputError("\n".join(prepared.problems))
    findings = [Finding(name="config", ok=True, message=str(config.path)), _data_dir(config)]
    findings += [Finding(name=name, ok=False, message=m) for name, m in prepared.broken.items()]
    if not connect:
        return findings
    if config.archive:
        findings.append(_archive(config))
    trials: dict[str, Awaitable[str]] = {}
    if is_locked(data_dir):
        # A second client would steal samples from the daemon, or be turned away.
        findings += _as_the_daemon_sees_them(ask(data_dir, "status"))
    else:
        for instrument, devices in prepared.devices.items():
            trials |= {f"{instrument}.{device.name}": _try_device(device) for device in devices}
    if config.mqtt:
        trials["broker"] = _try_broker(config.mqtt, config.daemon.id)
    return findings + await asyncio.gather(*map(_finding, trials, trials.values()))


def _archive(config: Config) -> Finding:
    try:
        with reading(config.store) as db:
            count = len({owner for owner, _ in recorded_instruments(db)})
    except (InputError, RefusedError) as error:
        return Finding(name="archive", ok=False, message=str(error))
    return Finding(name="archive", ok=True, message=f"{config.store}; controllers: {count}")


def _data_dir(config: Config) -> Finding:
    path = config.daemon.data_dir
    nearest = next(folder for folder in (path, *path.parents) if folder.exists())
    ok = nearest.is_dir() and (os.access(nearest, os.W_OK) or is_locked(path))
    message = str(path) if ok else f"{nearest} is not a folder that you can write to"
    return Finding(name="data_dir", ok=ok, message=message)


def _as_the_daemon_sees_them(status: dict[str, Any]) -> list[Finding]:
    return [
        Finding(
            name=f"{instrument['name']}.{name}",
            ok=not device["problems"],
            message="; ".join(device["problems"]) or "in use by the running daemon",
        )
        for instrument in status["instruments"]
        for name, device in instrument["devices"].items()
    ]


async def _finding(name: str, trial: Awaitable[str]) -> Finding:
    try:
        return Finding(name=name, ok=True, message=await trial)
    except Exception as error:
        return Finding(name=name, ok=False, message=connection.describe_failure(error))


async def _try_device(device: Device) -> str:
    driver = device.new_driver()
    try:
        identity = await connection.connect(driver)
        reading_text = await (_listen(driver) if isinstance(driver, SignalDriver) else _ask(driver))
    finally:
        await connection.close(driver)
    return ", ".join(filter(None, [identity.model, identity.serial_number, reading_text]))


async def _ask(module: Any) -> str:
    """Read a module's state. Nothing is moved."""
    async with asyncio.timeout(connection.COMMAND_TIMEOUT_S):
        state = await module.read()
    if isinstance(state, PumpReading):
        if state.faults:
            raise DeviceError(", ".join(state.faults))
        pressure = "" if state.pressure_bar is None else f", {state.pressure_bar:g} bar"
        return f"set to {state.flow_ml_min:g} mL/min{pressure}"
    if isinstance(state, SamplerReading):
        if state.phase == "fault":
            raise DeviceError(state.detail or "fault")
        return state.phase
    return f"position {state or 'unknown'}"


async def _listen(driver: SignalDriver[Any]) -> str:
    began = time.monotonic()
    async with aclosing(driver.stream()) as stream:
        async for item in stream:
            if isinstance(item, Condition) and item.message:
                raise DeviceError(item.message)
            if (
                isinstance(item, Samples)
                and time.monotonic() - began > LISTEN_S - 1 / driver.rate_hz
            ):
                readings = zip(driver.channels, item.values[-1], strict=True)
                return ", ".join(f"{c.name} = {v:g} {c.unit}".rstrip() for c, v in readings)
    raise DeviceError("the driver ended its stream")


async def _try_broker(config: MqttConfig, daemon_id: str) -> str:
    """A broker acknowledges what its ACL drops, so only an echo proves the right to publish."""
    where = "{}:{}".format(*config.endpoint)
    prefix, token = session.prefix_of(daemon_id), secrets.token_hex(4)
    try:
        async with session.connect(config, prefix, f"chromd-check-{token}") as link:
            await link.client.subscribe(f"{prefix}/check")
            await link.publish("check", f'"{token}"', qos=1)
            async with asyncio.timeout(ECHO_TIMEOUT_S):
                await anext(link.client.messages)
    except aiomqtt.MqttError as error:
        raise ConnectionError(f"{where}: {error}") from None
    except TimeoutError:
        raise ConnectionError(
            f"{where}: connected, but a message to {prefix}/check did not come back; "
            f"let this user read and write {prefix}/#"
        ) from None
    return f"{where} accepts {prefix}/#"
