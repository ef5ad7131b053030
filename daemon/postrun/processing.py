"""The jobs that give runs their results and their seals."""

from __future__ import annotations

from functools import partial

from sqlite_utils import Database

from chromd.daemon.integrity import seals
from chromd.daemon.postrun import evaluation
from chromd.daemon.postrun.queue import Conclusion, JobQueue, give_up
from chromd.daemon.postrun.storing import Stored, store_outcome
from chromd.daemon.services import Services
from chromd.daemon.store import jobs, methods, runs
from chromd.daemon.store.jobs import Job, Kind
from chromd.daemon.store.results import Authorship, Recipe
from chromd.engine.errors import InputError

WORK = "processing"


def processing_queue(services: Services) -> JobQueue:
    """Results come in the order of their runs, and a sequence is finished after its runs."""
    handlers = {Kind.PROCESS_RUN: _process_run, Kind.FINISH_SEQUENCE: _finish_sequence}
    return JobQueue(services, handlers, WORK)


async def _process_run(services: Services, job: Job) -> Conclusion:
    try:
        conclusion = await _first_result(services, job)
    except InputError as error:
        conclusion = give_up(services, job, WORK, str(error))
    raw = await services.workers.call(seals.read_raw_parts, services.store, job.subject)

    def conclude(db: Database) -> Stored:
        stored = conclusion(db)
        seals.seal(db, job.subject, raw)
        return stored

    return conclude


async def _first_result(services: Services, job: Job) -> Conclusion:
    recipe = await services.reader.read(
        lambda db: Recipe(methods.get(db, runs.find(db, job.subject).method_id).source)
    )
    store = services.store
    outcome = await services.workers.call(evaluation.evaluate_first, store, job.subject, recipe)
    return partial(store_outcome, services=services, outcome=outcome, by=Authorship())


async def _finish_sequence(services: Services, job: Job) -> Conclusion:
    outcome = await services.workers.call(evaluation.finish_sequence, services.store, job.subject)

    def conclude(db: Database) -> Stored:
        stored = store_outcome(db, services, outcome, Authorship())
        settings = services.config.instruments.get(job.instrument)
        if settings and settings.output:
            jobs.add(db, job.instrument, job.subject, Kind.DELIVER_SEQUENCE)
        return stored

    return conclude
