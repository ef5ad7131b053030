"""Working through stored jobs, one at a time and in order."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from functools import partial

from sqlite_utils import Database

from chromd.daemon.errors import RefusedError
from chromd.daemon.postrun.storing import Stored
from chromd.daemon.services import Services
from chromd.daemon.store import jobs
from chromd.daemon.store.jobs import Job, Kind
from chromd.daemon.store.logbook import Entry, Level
from chromd.daemon.store.reader import ReadError
from chromd.daemon.workers.process import WorkerDiedError
from chromd.engine.errors import InputError

POLL_S = 0.2
FIRST_RETRY_PAUSE_S = 1.0

Conclusion = Callable[[Database], Stored]
# Does a job's work, and returns the change that stores it. InputError: no attempt would succeed.
# WorkerDiedError: another may. Any other RefusedError: no job can be done for now.
Handler = Callable[[Services, Job], Awaitable[Conclusion]]


class JobQueue:
    """Each job's outcome is stored once, in the change that removes the job.

    Attributes:
        listeners: Each is called with a job and its outcome once it is done or set aside.
        problem: Why no job can be done, while that is so.
    """

    def __init__(self, services: Services, handlers: Mapping[Kind, Handler], work: str) -> None:
        self._services = services
        self._handlers = handlers
        self._work = work
        self.listeners: list[Callable[[Job, Stored], None]] = []
        self.problem: str | None = None

    async def run(self) -> None:
        """Go on until cancelled."""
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
        query = partial(jobs.waiting, kinds=list(self._handlers), count=1)
        try:
            return next(iter(await self._services.reader.read(query)), None)
        except ReadError:
            # The writer meets the same fault and raises the alarm.
            return None

    async def _do(self, job: Job) -> None:
        writer, is_over = self._services.writer, True
        try:
            conclusion = await self._handlers[job.kind](self._services, job)
        except InputError as error:
            conclusion = give_up(self._services, job, self._work, str(error))
        except WorkerDiedError as error:
            await writer.commit(partial(jobs.count_failure, job=job))
            if job.attempts + 1 < jobs.MOST_ATTEMPTS:
                await asyncio.sleep(FIRST_RETRY_PAUSE_S * 2**job.attempts)
                return
            cause = f"{error}; the daemon's next start tries again"
            conclusion, is_over = give_up(self._services, job, self._work, cause), False
        except RefusedError as error:
            self.problem = f"runs wait for their {self._work}: {error}"
            await asyncio.sleep(FIRST_RETRY_PAUSE_S * 2)
            return

        def conclude(db: Database) -> Stored:
            if is_over:
                jobs.remove(db, job)
            return conclusion(db)

        self.problem = None
        stored = await writer.commit(conclude)
        for entry in stored.entries:
            self._services.logbook.show(entry)
        for listener in self.listeners:
            listener(job, stored)


def give_up(services: Services, job: Job, work: str, cause: str) -> Conclusion:
    """The change that tells why a job was not done."""
    message = f"the {work} of {job.subject} failed: {cause}"
    entry = Entry(f"{work}_failed", message, Level.ERROR, job.instrument, job.run_id)

    def conclude(db: Database) -> Stored:
        services.logbook.store(db, entry)
        return Stored([], [entry])

    return conclude
