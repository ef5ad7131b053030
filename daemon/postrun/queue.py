"""Working through the jobs, oldest first, so that results come in the order of their runs."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from functools import partial

from sqlite_utils import Database

from chromd.daemon.errors import RefusedError
from chromd.daemon.postrun.evaluation import evaluate, publish_result
from chromd.daemon.services import Services
from chromd.daemon.store import jobs, methods, results, runs
from chromd.daemon.store.jobs import Job
from chromd.daemon.store.logbook import Entry, Level
from chromd.daemon.store.reader import ReadError
from chromd.daemon.store.results import Authorship, Recipe
from chromd.daemon.workers.process import WorkerDiedError
from chromd.engine.errors import InputError
from chromd.engine.result import Result

POLL_S = 0.2
FIRST_RETRY_PAUSE_S = 1.0


class PostrunQueue:
    """Has each ended run processed, and stores and publishes its result once.

    Attributes:
        listeners: Each is called with a job once it is done or set aside.
        problem: Why no job can be done, while that is so.
    """

    def __init__(self, services: Services) -> None:
        self._services = services
        self._writer = services.writer
        self._reader = services.reader
        self.listeners: list[Callable[[Job], None]] = []
        self.problem: str | None = None

    async def run(self) -> None:
        """Go on until cancelled."""
        self._writer.submit(jobs.try_all_again)
        while True:
            if job := await self._next():
                await self._do(job)
            else:
                await asyncio.sleep(POLL_S)

    async def drain(self) -> None:
        """Wait until no stored job is left."""
        while await self._next():  # noqa: ASYNC110 - the store has no event to wait on
            await asyncio.sleep(POLL_S / 4)

    async def _next(self) -> Job | None:
        try:
            return await self._reader.read(jobs.oldest)
        except ReadError:
            # The writer meets the same fault and raises the alarm.
            return None

    async def _do(self, job: Job) -> None:
        services = self._services
        try:
            recipe = await self._reader.read(partial(_first_recipe, job=job))
            result = await services.workers.call(evaluate, services.data_dir, job.run_id, recipe)
            conclusion = partial(self._store, job=job, recipe=recipe, result=result)
        except InputError as error:
            self._writer.submit(partial(jobs.remove, job=job))
            conclusion = partial(self._give_up, job=job, cause=str(error))
        except WorkerDiedError as error:
            await self._writer.commit(partial(jobs.count_failure, job=job))
            if job.attempts + 1 < jobs.MOST_ATTEMPTS:
                await asyncio.sleep(FIRST_RETRY_PAUSE_S * 2**job.attempts)
                return
            cause = f"{error}; the daemon's next start tries again"
            conclusion = partial(self._give_up, job=job, cause=cause)
        except RefusedError as error:
            self.problem = f"runs wait to be processed: {error}"
            await asyncio.sleep(FIRST_RETRY_PAUSE_S * 2)
            return
        self.problem = None
        services.logbook.show(await self._writer.commit(conclusion))
        for listener in self.listeners:
            listener(job)

    def _store(self, db: Database, job: Job, recipe: Recipe, result: Result) -> Entry:
        jobs.remove(db, job)
        peaks = sum(len(signal.peaks) for signal in result.signals)
        message = f"run {job.run_id} processed: {peaks} peak{'s' * (peaks != 1)}"
        entry = Entry("run_processed", message, Level.INFO, job.instrument, job.run_id)
        document = results.add(db, result, recipe, Authorship())
        publish_result(db, self._services.logbook, document, entry)
        return entry

    def _give_up(self, db: Database, job: Job, cause: str) -> Entry:
        message = f"run {job.run_id} could not be processed: {cause}"
        entry = Entry("processing_failed", message, Level.ERROR, job.instrument, job.run_id)
        self._services.logbook.store(db, entry)
        return entry


def _first_recipe(db: Database, job: Job) -> Recipe:
    return Recipe(methods.get(db, runs.find(db, job.run_id).method_id).source)
