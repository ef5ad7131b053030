"""The jobs that write reports and exports to a folder, and call the lab's own program."""

from __future__ import annotations

import asyncio
import os
import signal
from asyncio.subprocess import DEVNULL, STDOUT
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile

from sqlite_utils import Database

from chromd.daemon.config import OutputConfig
from chromd.daemon.postrun import files
from chromd.daemon.postrun.queue import Conclusion, JobQueue
from chromd.daemon.postrun.storing import Stored
from chromd.daemon.services import Services
from chromd.daemon.store.jobs import Job, Kind
from chromd.daemon.store.logbook import Entry, Level
from chromd.daemon.text import printable
from chromd.engine.errors import InputError

LAST_WORDS_BYTES = 300


def delivery_queue(services: Services) -> JobQueue:
    """Apart from processing, so that a slow program holds up no result."""
    return JobQueue(
        services, {Kind.DELIVER_RUN: _deliver, Kind.DELIVER_SEQUENCE: _deliver}, "delivery"
    )


async def _deliver(services: Services, job: Job) -> Conclusion:
    settings = services.config.instruments.get(job.instrument)
    if settings is None or (output := settings.output) is None:
        return lambda db: Stored([], [])
    write = files.write_run if job.run_id else files.write_sequence
    paths = await services.workers.call(write, services.store, job.subject, output)
    if output.command:
        await _call(output, job, paths)
    names = [path.name for path in paths]
    message = f"{job.subject} delivered" + (f": {', '.join(names)}" if names else "")
    entry = Entry("delivered", message, Level.INFO, job.instrument, job.run_id, {"files": names})
    return partial(_note, services=services, entry=entry)


def _note(db: Database, services: Services, entry: Entry) -> Stored:
    services.logbook.store(db, entry)
    return Stored([], [entry])


async def _call(output: OutputConfig, job: Job, paths: list[Path]) -> None:
    """With no shell, and with no text of a user's among the arguments."""
    program, subject = output.command[0], "CHROMD_RUN" if job.run_id else "CHROMD_SEQUENCE"
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("NOTIFY_", "WATCHDOG_"))}
    with TemporaryFile() as said:
        try:
            process = await asyncio.create_subprocess_exec(
                *output.command,
                *paths,
                stdin=DEVNULL,
                stdout=said,
                stderr=STDOUT,
                cwd=output.folder,
                env=inherited | {"CHROMD_INSTRUMENT": job.instrument, subject: job.subject},
                start_new_session=True,
            )
        except OSError as error:
            raise InputError(f"{program}: {error.strerror}") from None
        try:
            async with asyncio.timeout(output.timeout_s):
                await process.wait()
        except TimeoutError:
            raise InputError(f"{program} was killed after {output.timeout_s:g} s") from None
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            await process.wait()
        if process.returncode:
            said.seek(max(0, said.seek(0, os.SEEK_END) - LAST_WORDS_BYTES))
            words = printable(said.read().decode(errors="replace").strip())
            raise InputError(f"{program} ended with status {process.returncode}: {words}")
