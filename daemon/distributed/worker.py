"""``chromd worker``: takes jobs, shows that it lives, and frees those of workers that do not.

Procrastinate's own loop stops at the first lost connection, and can leave a job marked as taken by
a living worker. Here any such fault ends the registration, so that its jobs come free.
"""

from __future__ import annotations

import asyncio
import logging
import os
import signal
import socket
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from datetime import UTC, datetime
from typing import cast

import psycopg
from procrastinate import PsycopgConnector
from procrastinate.exceptions import ConnectorException
from procrastinate.jobs import Job, Status
from procrastinate.manager import JobManager
from psycopg_pool import AsyncConnectionPool

from chromd.daemon import systemd
from chromd.daemon.backoff import Backoff
from chromd.daemon.collector.collector import await_store
from chromd.daemon.config import Config
from chromd.daemon.distributed import schema
from chromd.daemon.distributed.batches import QUEUE
from chromd.daemon.distributed.job import do_job
from chromd.daemon.services import Services, open_services
from chromd.daemon.store.postgres.connection import conninfo

log = logging.getLogger(__name__)

HEARTBEAT_S = 1.0
POLL_S = 1.0
RETRY_PAUSE_S = 2.0
CONNECTION_WAIT_S = 5.0
FORGOTTEN_AFTER_S = 86_400.0
# Earlier than now by any machine's clock.
AT_ONCE = datetime(2000, 1, 1, tzinfo=UTC)


class Worker:
    """Does up to ``parallel`` jobs at a time, each in a process of its own."""

    def __init__(self, services: Services, parallel: int, stalled_after_s: float) -> None:
        self._services = services
        self._parallel = parallel
        self._stalled_after_s = stalled_after_s
        self._name = f"{socket.gethostname()}:{os.getpid()}"

    async def run(self) -> None:
        """Go on until cancelled, whatever becomes of the database."""
        backoff, is_told = Backoff(), False
        while True:
            try:
                async with self._registered() as (queue, number), asyncio.TaskGroup() as tasks:
                    log.info("%s takes jobs from %s", self._name, self._services.store)
                    backoff.reset()
                    is_told = False
                    tasks.create_task(self._keep_watch(queue, number))
                    for _ in range(self._parallel):
                        tasks.create_task(self._take_jobs(queue, number))
            except* (ConnectorException, psycopg.Error) as errors:
                if not is_told:
                    error = errors.exceptions[0]
                    log.warning("waiting for the archive: %s", error.__cause__ or error)
                is_told = True
            await backoff.wait()

    @asynccontextmanager
    async def _registered(self) -> AsyncIterator[tuple[JobManager, int]]:
        address = conninfo(schema.require_postgres(self._services.config))
        # With autocommit, a worker that freezes holds no job's row locked.
        async with AsyncConnectionPool(
            address, kwargs={"autocommit": True}, min_size=1, timeout=CONNECTION_WAIT_S, open=False
        ) as pool:
            connector = PsycopgConnector()
            await connector.open_async(pool)
            queue = JobManager(connector)
            await queue.prune_stalled_workers(FORGOTTEN_AFTER_S)
            number = await queue.register_worker()
            try:
                yield queue, number
            finally:
                with suppress(ConnectorException):
                    await queue.unregister_worker(number)

    async def _keep_watch(self, queue: JobManager, number: int) -> None:
        while True:
            await queue.update_heartbeat(number)
            for job in await queue.get_stalled_jobs(
                queue=QUEUE, seconds_since_heartbeat=self._stalled_after_s
            ):
                log.warning("job %s has lost its worker, and is queued again", job.id)
                with _unless_another_was_first():
                    await queue.retry_job(job, retry_at=AT_ONCE)
            await asyncio.sleep(HEARTBEAT_S)

    async def _take_jobs(self, queue: JobManager, number: int) -> None:
        while True:
            if job := await queue.fetch_job([QUEUE], number):
                with _unless_another_was_first():
                    await self._do(queue, job)
            else:
                await asyncio.sleep(POLL_S)

    async def _do(self, queue: JobManager, job: Job) -> None:
        try:
            went_well = await do_job(self._services, cast(int, job.task_kwargs["job"]), self._name)
        except Exception as error:
            log.warning("job %s will be tried again: %s", job.id, error)
            await asyncio.sleep(RETRY_PAUSE_S)
            await queue.retry_job(job, retry_at=AT_ONCE)
        else:
            status = Status.SUCCEEDED if went_well else Status.FAILED
            await queue.finish_job(job, status, delete_job=True)


@contextmanager
def _unless_another_was_first() -> Iterator[None]:
    """Procrastinate's functions raise for a job that is no longer in the state they expect."""
    try:
        yield
    except ConnectorException as error:
        if not isinstance(error.__cause__, psycopg.errors.RaiseException):
            raise


async def work(config: Config, parallel: int | None, stalled_after_s: float) -> None:
    """Run until SIGTERM or SIGINT. Jobs under way then go back to the queue."""
    # Its every attempt to connect would be a warning.
    logging.getLogger("psycopg.pool").setLevel(logging.ERROR)
    serving = asyncio.create_task(_serve(config, parallel, stalled_after_s))
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, serving.cancel)
    with suppress(asyncio.CancelledError):
        await serving


async def _serve(config: Config, parallel: int | None, stalled_after_s: float) -> None:
    await await_store(config)
    with open_services(config) as services:
        async with services.running(), asyncio.TaskGroup() as tasks:
            await services.writer.commit(schema.set_up)
            systemd.notify("READY=1")
            worker = Worker(services, parallel or services.workers.size, stalled_after_s)
            tasks.create_task(worker.run())
            while interval_s := systemd.watchdog_interval_s():
                if services.writer.is_alive:
                    systemd.notify("WATCHDOG=1")
                await asyncio.sleep(interval_s)
