"""Working through the jobs, oldest first, so that results come in the order of their runs."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from sqlite_utils import Database

from chromd.daemon.logbook import Logbook
from chromd.daemon.postrun.process import NoWorkerError, WorkerDiedError, WorkerProcess
from chromd.daemon.store import jobs, results
from chromd.daemon.store.jobs import Job
from chromd.daemon.store.logbook import Entry, Level
from chromd.daemon.store.reader import Reader, ReadError
from chromd.daemon.store.writer import Writer

POLL_S = 0.2
# An idle worker is ended after this long, so that between runs it takes no memory.
WORKER_KEPT_S = 20.0
FIRST_RETRY_PAUSE_S = 1.0


class PostrunQueue:
    """Has each ended run processed, and stores and publishes its result once.

    Attributes:
        listeners: Each is called with a job once it is done or set aside.
        problem: Why no job can be done, while that is so.
    """

    def __init__(self, data_dir: Path, writer: Writer, reader: Reader, logbook: Logbook) -> None:
        self._worker = WorkerProcess(data_dir)
        self._writer = writer
        self._reader = reader
        self._logbook = logbook
        self.listeners: list[Callable[[Job], None]] = []
        self.problem: str | None = None

    async def run(self) -> None:
        """Go on until cancelled."""
        self._writer.submit(jobs.try_all_again)
        busy_at = time.monotonic()
        try:
            while True:
                if job := await self._next():
                    await self._do(job)
                    busy_at = time.monotonic()
                    continue
                if time.monotonic() - busy_at > WORKER_KEPT_S:
                    await self._worker.stop()
                await asyncio.sleep(POLL_S)
        finally:
            await self._worker.stop()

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
        try:
            answer = await self._worker.ask(job.run_id)
        except NoWorkerError as error:
            self.problem = str(error)
            await asyncio.sleep(FIRST_RETRY_PAUSE_S * 2)
            return
        except WorkerDiedError as error:
            await self._writer.commit(partial(jobs.count_failure, job=job))
            if job.attempts + 1 < jobs.MOST_ATTEMPTS:
                await asyncio.sleep(FIRST_RETRY_PAUSE_S * 2**job.attempts)
                return
            answer = {"error": f"{error}; the daemon's next start tries again", "keep": True}
        self.problem = None
        entry = await self._writer.commit(partial(self._conclude, job=job, answer=answer))
        self._logbook.show(entry)
        for listener in self.listeners:
            listener(job)

    def _conclude(self, db: Database, job: Job, answer: dict[str, Any]) -> Entry:
        if not answer.get("keep"):
            jobs.remove(db, job)
        if "error" in answer:
            message = f"run {job.run_id} could not be processed: {answer['error']}"
            entry = Entry("processing_failed", message, Level.ERROR, job.instrument, job.run_id)
        else:
            document = results.add(db, job.run_id, answer["method_id"], answer["result"])
            self._logbook.publish(db, f"{job.instrument}/result", document)
            peaks = sum(len(signal["peaks"]) for signal in answer["result"]["signals"])
            message = f"run {job.run_id} processed: {peaks} peak{'s' * (peaks != 1)}"
            entry = Entry("run_processed", message, Level.INFO, job.instrument, job.run_id)
        self._logbook.store(db, entry)
        return entry
