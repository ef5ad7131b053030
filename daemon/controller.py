"""The daemon's parts, and the order in which they start and stop."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator, Coroutine, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager, suppress
from functools import partial
from importlib.metadata import version
from typing import Any

from sqlite_utils import Database

from chromd.daemon.acquisition.method_file import read_method_text
from chromd.daemon.acquisition.recorder import Recorder
from chromd.daemon.acquisition.recovery import recover
from chromd.daemon.archive import damage
from chromd.daemon.archive.retention import Retention
from chromd.daemon.automation.instrument import Instrument
from chromd.daemon.automation.verdicts import heed
from chromd.daemon.clock import utc_label
from chromd.daemon.config import Config, MqttConfig
from chromd.daemon.control.server import serve_control
from chromd.daemon.housekeeping import Housekeeping
from chromd.daemon.integrity import configuration
from chromd.daemon.lims.inbox import Inbox
from chromd.daemon.mqtt.commands import Commands
from chromd.daemon.mqtt.delivery import Delivery
from chromd.daemon.mqtt.entities import Entities
from chromd.daemon.mqtt.home_assistant import HomeAssistant
from chromd.daemon.mqtt.link import Link
from chromd.daemon.mqtt.status import StatusPublisher
from chromd.daemon.operations import Caller, Context
from chromd.daemon.postrun.delivery import delivery_queue
from chromd.daemon.postrun.processing import processing_queue
from chromd.daemon.postrun.storing import Stored
from chromd.daemon.preparation import prepare
from chromd.daemon.services import Services
from chromd.daemon.spool.spooler import Spooler
from chromd.daemon.status import DaemonStatus
from chromd.daemon.store import jobs, methods, runs, sequences, switches
from chromd.daemon.store.database import reading
from chromd.daemon.store.jobs import Job, Kind
from chromd.daemon.store.lock import hold_lock
from chromd.daemon.store.logbook import Entry, Level
from chromd.daemon.store.reader import ReadError
from chromd.daemon.views.amounts import LatestAmounts
from chromd.daemon.views.history import History
from chromd.daemon.views.tally import Tally
from chromd.daemon.watch.watcher import Watcher
from chromd.engine.errors import InputError

VERSION = version("chromd")
# How long a stopping daemon waits for each of these. What is left is taken up at the next start.
STORE_PATIENCE_S = 2.0
POSTRUN_PATIENCE_S = 6.0
BROKER_PATIENCE_S = 2.0


class Controller:
    """One daemon on one open store."""

    def __init__(self, services: Services, db: Database) -> None:
        config = self.config = services.config
        prepared = prepare(config, db)
        if prepared.problems:
            raise InputError("\n".join(prepared.problems))
        self.services = services
        writer, reader, logbook = services.writer, services.reader, services.logbook
        numbers = runs.last_numbers(db)
        self.instruments = {
            name: Instrument(
                Recorder(name, self.services, prepared.methods[name], numbers.get(name, 0)),
                prepared.devices[name],
                settings,
            )
            for name, settings in config.instruments.items()
        }
        for name, cause in prepared.broken.items():
            self.instruments[name].breakage = cause
        self._left_off = switches.of_all(db), sequences.unfinished(db)
        self.housekeeping = Housekeeping(config.daemon, writer, reader, logbook)
        self._postrun = processing_queue(services)
        self._deliveries = delivery_queue(services)
        self._postrun.listeners.append(self._note_processed)
        self.housekeeping.watches["postrun"] = lambda: self._postrun.problem
        self.housekeeping.watches["delivery"] = lambda: self._deliveries.problem
        for name, instrument in self.instruments.items():
            self.housekeeping.watches[f"fault.{name}"] = partial(_fault_of, instrument)
        self.history = History()
        self.tally = Tally(db)
        self.amounts = LatestAmounts(config.daemon.id, self.instruments)
        if config.http:
            services.live.listeners.append(self.tally.note)
            services.live.listeners.append(self.history.note)
        for job in jobs.waiting(db, [Kind.PROCESS_RUN]):
            if job.instrument in self.instruments:
                self.instruments[job.instrument].acquisition.unprocessed.add(job.subject)
        self._link = config.mqtt and self._link_to(config.mqtt)
        self._spooler: Spooler | None = None
        if self._link and config.mqtt and config.spools:
            spooler = self._spooler = Spooler(services, config.mqtt)
            self._link.publishers.append(spooler.send)
            self.housekeeping.watches["spool"] = lambda: spooler.problem

    def _link_to(self, mqtt: MqttConfig) -> Link:
        reader, instruments = self.services.reader, self.instruments.values()
        link = Link(
            mqtt,
            self.services,
            Delivery(self.services.writer, reader),
            StatusPublisher(self.status, instruments, reader),
            Commands(self.context) if mqtt.commands else None,
        )
        if mqtt.home_assistant:
            entities = Entities(mqtt.home_assistant_prefix, self.config.daemon.id)
            link.publishers.append(HomeAssistant(entities, instruments, self.amounts, reader).run)
        return link

    def context(self, caller: Caller) -> Context:
        """What an operation needs to act on this daemon."""
        return Context(caller, self.services, self)

    def status(self) -> DaemonStatus:
        """The daemon's own status."""
        return DaemonStatus(
            id=self.config.daemon.id,
            state="online",
            version=VERSION,
            broker_connected=self._link.is_connected if self._link else None,
            backlog=self.housekeeping.backlog,
            unarchived=self._spooler.backlog if self._spooler else None,
            free_disk_mb=self.housekeeping.free_disk_mb,
            alarms=self.housekeeping.alarms,
            acknowledged=self.housekeeping.acknowledged,
            time=utc_label(),
        )

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Run for as long as the context lasts. If any part fails, all stop and it raises."""
        writer, logbook = self.services.writer, self.services.logbook
        logbook.write(Entry("daemon_started", f"chromd {VERSION} started"))
        writer.submit(
            partial(configuration.record, settings=configuration.settings_of(self.config))
        )
        writer.submit(jobs.try_all_again)
        writer.submit(partial(recover, logbook=logbook))
        stored, unfinished = self._left_off
        for name, instrument in self.instruments.items():
            self._note_method(instrument)
            moves = instrument.hardware.is_needed_for(instrument.method)
            instrument.recover(damage.left_off(stored, name, moves=moves))
            instrument.sequencer.recover([each for each in unfinished if each.instrument == name])
        async with self.services.running(), asyncio.TaskGroup() as tasks, AsyncExitStack() as stack:
            # They stop in the reverse order: acquisition first, the broker last.
            parts = [self.services.live.run(), self.housekeeping.run(), self._postrun.run()]
            retention = Retention(self.services)
            self.housekeeping.watches["retention"] = lambda: retention.problem
            parts += [self._deliveries.run(), retention.run()]
            parts += [self._link.run()] if self._link else []
            parts += [self._spooler.run()] if self._spooler else []
            await stack.enter_async_context(_as_tasks(tasks, parts))
            stack.push_async_callback(self._wind_down)
            if self.config.http:
                from chromd.daemon.web.server import serve_http

                await stack.enter_async_context(serve_http(self.config.http, self.context))
            acquiring = [instrument.run() for instrument in self.instruments.values()]
            acquiring += [
                Watcher(self.instruments[name], settings.watch).run()
                for name, settings in self.config.instruments.items()
                if settings.watch
            ]
            if self.config.lims.folder:
                inbox = Inbox(self.context, self.services)
                self.housekeeping.watches["lims"] = lambda: inbox.problem
                acquiring.append(inbox.run())
            await stack.enter_async_context(_as_tasks(tasks, acquiring))
            await stack.enter_async_context(serve_control(self.services.data_dir, self.context))
            yield

    async def reload_methods(self) -> None:
        """Read every method again, for the runs that follow. A bad file changes nothing."""
        for name, instrument in self.instruments.items():
            try:
                source = await asyncio.to_thread(
                    read_method_text, self.config, instrument.config.method
                )
                method = await self.services.reader.read(
                    partial(instrument.load_method, source=source)
                )
            except (InputError, ReadError) as error:
                message = f"method not reloaded, the old one stays in force: {error}"
                self.services.logbook.write(Entry("method_refused", message, Level.ERROR, name))
                continue
            changed = method.source != instrument.recorder.method.source
            instrument.recorder.method = method
            self._note_method(instrument)
            how = "for the next run" if changed else "and is unchanged"
            message = f"method {method.source.name} reloaded {how}"
            self.services.logbook.write(Entry("method_reloaded", message, instrument=name))

    def _note_method(self, instrument: Instrument) -> None:
        source = instrument.recorder.method.source
        self.services.writer.submit(lambda db: methods.put_in_force(db, instrument.name, source))

    def _note_processed(self, job: Job, stored: Stored) -> None:
        if instrument := self.instruments.get(job.instrument):
            instrument.acquisition.unprocessed.discard(job.subject)
            for result in stored.results:
                heed(instrument, str(result.run.id), result)
            if job.run_id and not stored.results:
                heed(instrument, job.run_id, None)

    async def _wind_down(self) -> None:
        if self.services.writer.damage:
            return
        with suppress(TimeoutError):
            async with asyncio.timeout(STORE_PATIENCE_S):
                await self.services.writer.flush()
            async with asyncio.timeout(POSTRUN_PATIENCE_S):
                await self._postrun.drain()
                await self._deliveries.drain()
        self.services.logbook.write(Entry("daemon_stopped", "chromd stopped"))
        with suppress(TimeoutError):
            async with asyncio.timeout(STORE_PATIENCE_S):
                await self.services.writer.flush()
        if self._link:
            with suppress(TimeoutError):
                async with asyncio.timeout(2 * BROKER_PATIENCE_S):
                    await self._link.leave(BROKER_PATIENCE_S)


def _fault_of(instrument: Instrument) -> str | None:
    cause = instrument.breakage or instrument.fault
    return cause and f"{instrument.name}: {cause}"


@contextmanager
def open_controller(config: Config) -> Iterator[Controller]:
    """Take the data directory, open its store and check the config. Nothing runs yet."""
    if config.archive:
        raise InputError(f"{config.path}: this is a collector's file; use `chromd collect`")
    data_dir = config.daemon.data_dir
    with hold_lock(data_dir), damage.open_sound_services(config) as services:
        with reading(data_dir) as db:
            controller = Controller(services, db)
        yield controller


@asynccontextmanager
async def _as_tasks(
    group: asyncio.TaskGroup, work: list[Coroutine[Any, Any, None]]
) -> AsyncIterator[None]:
    tasks = [group.create_task(coroutine) for coroutine in work]
    try:
        yield
    finally:
        for task in tasks:
            # If a part failed, the group has done it, and a second would cut the safe state short.
            if not task.cancelling():
                task.cancel()
        await asyncio.wait(tasks)
