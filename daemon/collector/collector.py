"""A collector's parts. It takes no lock, since any number may serve one archive."""

from __future__ import annotations

import asyncio
import logging
import os
import secrets
import shutil
import signal
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import aiomqtt

from chromd.daemon import systemd
from chromd.daemon.backoff import Backoff
from chromd.daemon.clock import utc_label
from chromd.daemon.collector.fleet import Fleet
from chromd.daemon.collector.intake import Intake
from chromd.daemon.config import Config, MqttConfig
from chromd.daemon.control.address import COLLECTOR_FOLDER, is_deserted
from chromd.daemon.control.server import serve_control
from chromd.daemon.errors import RefusedError
from chromd.daemon.mqtt import session as mqtt
from chromd.daemon.operations import Caller, Context
from chromd.daemon.services import Services, open_services
from chromd.daemon.status import Status
from chromd.daemon.store import users
from chromd.daemon.store.database import open_for_writing
from chromd.daemon.store.lock import make_data_dir
from chromd.daemon.store.reader import ReadError
from chromd.daemon.store.search import recorded_instruments
from chromd.daemon.web.config import check_exposure
from chromd.engine.errors import InputError

log = logging.getLogger(__name__)

VERSION = version("chromd")
INCOMING = "incoming-"
# A living collector's folder is touched far more often than this.
LEFT_OVER_S = 3600.0
TOUCH_EVERY_S = 60.0
STORE_PATIENCE_S = 1.0


class Collector:
    """One collector on one open archive."""

    def __init__(self, services: Services, broker: MqttConfig, folder: Path) -> None:
        self.services = services
        self.intake = Intake(services.writer, folder)
        self._broker = broker
        self._folder = folder
        self._fleet = Fleet()
        self._archived: set[str] = set()
        self._is_connected = False

    def context(self, caller: Caller) -> Context:
        """What an operation needs to act on this archive."""
        return Context(caller, self.services, collector=self)

    async def status(self) -> Status:
        """Its own status, with that of every controller that the broker or the archive knows."""
        with suppress(ReadError, RefusedError, TimeoutError):
            async with asyncio.timeout(STORE_PATIENCE_S):
                recorded = await self.services.reader.read(recorded_instruments)
                self._archived = {controller for controller, _ in recorded}
        fault = self.services.writer.fault
        return Status(
            id=self.services.controller,
            state="online",
            version=VERSION,
            broker_connected=self._is_connected,
            free_disk_mb=round(shutil.disk_usage(self._folder.parent).free / 1e6, 1),
            alarms={"store": fault} if fault else {},
            time=utc_label(),
            instruments=[],
            controllers=self._fleet.controllers(self._archived),
        )

    async def run(self) -> None:
        """Go on until cancelled."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.intake.run())
            tasks.create_task(self._stay_connected())
            while True:
                with suppress(OSError):
                    os.utime(self._folder)
                if self.services.writer.damage:
                    raise RefusedError(str(self.services.writer.fault))
                if self.services.writer.is_alive:
                    systemd.notify("WATCHDOG=1")
                await asyncio.sleep(systemd.watchdog_interval_s() or TOUCH_EVERY_S)

    async def _stay_connected(self) -> None:
        backoff, is_told = Backoff(), False
        identifier = f"chromd-{self.services.controller}-{secrets.token_hex(4)}"
        while True:
            try:
                async with mqtt.connect(self._broker, "chromd", identifier) as session:
                    self._is_connected, is_told = True, False
                    log.info("connected to the broker at %s:%d", *self._broker.endpoint)
                    await self._fleet.follow(session)
                    backoff.reset()
                    async with asyncio.TaskGroup() as tasks:
                        tasks.create_task(self.intake.serve(session))
                        await session.watch()
            except* (aiomqtt.MqttError, OSError, InputError) as errors:
                if not is_told:
                    log.warning(
                        "no broker at %s:%d: %s", *self._broker.endpoint, errors.exceptions[0]
                    )
                self._is_connected, is_told = False, True
            await backoff.wait()


@asynccontextmanager
async def running_collector(config: Config) -> AsyncIterator[Collector]:
    """Collect for as long as the context lasts."""
    if config.archive is None or config.mqtt is None:
        raise InputError(f"{config.path}: a collector needs the sections [mqtt] and [archive]")
    mqtt.read_password(config.mqtt)
    mqtt.tls_context(config.mqtt)
    data_dir = config.daemon.data_dir
    make_data_dir(data_dir)
    _clear_left_overs(data_dir)
    await await_store(config)
    async with AsyncExitStack() as stack:
        services = stack.enter_context(open_services(config))
        folder = Path(stack.enter_context(TemporaryDirectory(prefix=INCOMING, dir=data_dir)))
        await stack.enter_async_context(services.running())
        collector = Collector(services, config.mqtt, folder)
        door = Path(stack.enter_context(TemporaryDirectory(prefix=COLLECTOR_FOLDER, dir=data_dir)))
        await asyncio.to_thread(door.chmod, 0o750)
        await stack.enter_async_context(serve_control(door, collector.context))
        if config.http:
            from chromd.daemon.web.server import serve_http

            check_exposure(config.http, has_users=await services.reader.read(users.exist))
            await stack.enter_async_context(serve_http(config.http, collector.context))
        tasks = await stack.enter_async_context(asyncio.TaskGroup())
        stack.callback(tasks.create_task(collector.run()).cancel)
        yield collector


async def collect(config: Config) -> None:
    """Run until SIGTERM or SIGINT."""
    this = asyncio.current_task()
    assert this
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, this.cancel)
    with suppress(asyncio.CancelledError):
        async with running_collector(config):
            systemd.notify("READY=1")
            log.info("collecting into %s", config.store)
            await asyncio.Event().wait()


async def await_store(config: Config) -> None:
    """A database server may come up after us, and another collector may be creating the file."""
    backoff, is_told = Backoff(), False
    while True:
        try:
            return await asyncio.to_thread(lambda: open_for_writing(config.store).close())
        except RefusedError as error:
            if not is_told:
                log.warning("waiting for the archive: %s", error)
            is_told = True
        await backoff.wait()


def _clear_left_overs(data_dir: Path) -> None:
    for folder in data_dir.glob(f"{COLLECTOR_FOLDER}*"):
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > LEFT_OVER_S and is_deserted(folder):
                shutil.rmtree(folder)
    for folder in data_dir.glob(f"{INCOMING}*"):
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > LEFT_OVER_S:
                shutil.rmtree(folder)
