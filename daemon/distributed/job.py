"""Doing one job. Any step may be repeated, or taken by two workers at once, with no harm.

A job measures its run, which takes the time. The one that finds its whole family measured then
evaluates and stores it, as ``chromd reprocess`` would have.
"""

from __future__ import annotations

import logging
from functools import partial

from sqlite_utils import Database

from chromd.daemon.access.errors import ConflictError
from chromd.daemon.actor import acting
from chromd.daemon.distributed import batches
from chromd.daemon.distributed.batches import IS_OPEN, Job, JobState, Request
from chromd.daemon.operations.reprocessing import as_they_stand, check_unchanged, revised
from chromd.daemon.postrun.evaluation import Outcome, evaluate_again
from chromd.daemon.postrun.measuring import measure_run
from chromd.daemon.postrun.storing import store_outcome
from chromd.daemon.services import Services
from chromd.daemon.store import audit, runs
from chromd.daemon.store.address import Store
from chromd.daemon.store.database import reading
from chromd.daemon.store.results import Authorship, Recipe
from chromd.engine.errors import InputError
from chromd.engine.result import Result

log = logging.getLogger(__name__)

# A job that takes its worker down must not go round for ever.
MOST_ATTEMPTS = 5
_IN_FAMILY = "batch = ? AND family = ?"


async def do_job(services: Services, job_id: int, worker: str) -> bool:
    """Return whether it went well. After an exception, it is to be tried again."""
    job = await services.writer.commit(partial(_begin, job_id=job_id, worker=worker))
    try:
        if job.state == JobState.WAITING:
            await _measure(services, job)
        while family := await services.reader.read(partial(_ready_family, job=job)):
            await _conclude(services, family)
    except Exception as error:
        cause = audit.storable(str(error) or repr(error))
        query = f"UPDATE reprocessing_jobs SET error = ? WHERE id = ? AND {IS_OPEN}"
        await services.writer.commit(lambda db: db.execute(query, [cause, job_id]))
        raise
    (job,) = await services.reader.read(lambda db: batches.jobs(db, "id = ?", job_id))
    told = ": ".join(filter(None, [job.state, job.error]))
    log.info("batch %d, run %s: %s", job.batch, job.run_id, told)
    return job.state != JobState.FAILED


def _begin(db: Database, job_id: int, worker: str) -> Job:
    (job,) = batches.jobs(db, "id = ?", job_id)
    if job.attempts >= MOST_ATTEMPTS:
        cause = f"given up after {MOST_ATTEMPTS} attempts: {job.error or 'its worker was lost'}"
        # One more attempt is for the rest of the family, which may be waiting for this job alone.
        _fail(db, _ready_family(db, job) if job.attempts > MOST_ATTEMPTS else [job], cause)
    db.execute(
        "UPDATE reprocessing_jobs SET attempts = attempts + 1, worker = ?"
        " WHERE id = ? AND state != 'done'",
        [worker, job_id],
    )
    return batches.jobs(db, "id = ?", job_id)[0]


async def _measure(services: Services, job: Job) -> None:
    try:
        measured = await services.workers.call(measure_job, services.store, job)
    except (InputError, ConflictError) as error:
        await services.writer.commit(partial(_fail, failed=[job], cause=str(error)))
        return
    query = (
        "UPDATE reprocessing_jobs SET state = 'measured', measured = ?, error = NULL"
        " WHERE id = ? AND state = 'waiting'"
    )
    await services.writer.commit(lambda db: db.execute(query, [measured, job.id]))


async def _conclude(services: Services, family: list[Job]) -> None:
    request = await services.reader.read(partial(batches.request_of, batch=family[0].batch))
    try:
        outcome = await services.workers.call(evaluate_family, services.store, family)
    except InputError as error:
        await services.writer.commit(partial(_fail, failed=family, cause=str(error)))
        return

    def store(db: Database) -> None:
        if not _still_stands(db, family):
            return
        assert outcome
        by = Authorship(str(request.caller), request.reason)
        revisions = {r.run.id: r.revision for r in store_outcome(db, services, outcome, by).results}
        db.conn.executemany(
            "UPDATE reprocessing_jobs SET revision = ? WHERE id = ?",
            [[revisions[job.run_id], job.id] for job in family],
        )
        batches.end(db, family, JobState.DONE)

    with acting(request.caller, request.reason):
        await services.writer.commit(store)


def measure_job(store: Store, job: Job) -> str:
    """The JSON of a run's peak tables. For a worker process."""
    with reading(store) as db:
        run = runs.find(db, job.run_id)
        recipe = _recipe(db, job, batches.request_of(db, job.batch))
        return measure_run(db, run, recipe).model_dump_json()


def evaluate_family(store: Store, family: list[Job]) -> Outcome | None:
    """None if a job has ended or a run has changed meanwhile. For a worker process."""
    measured, query = [], "SELECT measured FROM reprocessing_jobs WHERE id = ?"
    with reading(store) as db:
        request = batches.request_of(db, family[0].batch)
        for job in family:
            (document,) = db.execute(query, [job.id]).fetchone()
            if document is None or _conflict(db, job):
                return None
            measured.append((Result.model_validate_json(document), _recipe(db, job, request)))
    return evaluate_again(store, measured)


def _recipe(db: Database, job: Job, request: Request) -> Recipe:
    check_unchanged(db, {job.run_id: job.seen_revision})
    old, _ = as_they_stand(db, [job.run_id])[job.run_id]
    return revised(old, request.method, request.manual_events)


def _ready_family(db: Database, job: Job) -> list[Job]:
    """The open jobs of the family, once all of them are measured."""
    key = [job.batch, job.family]
    waiting = f"SELECT 1 FROM reprocessing_jobs WHERE {_IN_FAMILY} AND state = 'waiting' LIMIT 1"
    if db.execute(waiting, key).fetchone():
        return []
    return batches.jobs(db, f"{_IN_FAMILY} AND state = 'measured'", *key)


def _still_stands(db: Database, family: list[Job]) -> bool:
    """False if another worker was first. The job of a run that has changed fails here."""
    if [job.id for job in _ready_family(db, family[0])] != [job.id for job in family]:
        return False
    conflicts = [(job, cause) for job in family if (cause := _conflict(db, job))]
    for job, cause in conflicts:
        _fail(db, [job], cause)
    return not conflicts


def _conflict(db: Database, job: Job) -> str | None:
    try:
        check_unchanged(db, {job.run_id: job.seen_revision})
    except ConflictError as error:
        return str(error)
    return None


def _fail(db: Database, failed: list[Job], cause: str) -> None:
    """No amount is stored from a calibration that lacks one of the standards asked for."""
    failed = batches.jobs(db, f"id = ANY(?) AND {IS_OPEN}", [job.id for job in failed])
    batches.end(db, failed, JobState.FAILED, cause)
    if standard := next((job for job in failed if job.is_standard), None):
        rest = batches.jobs(db, _IN_FAMILY, standard.batch, standard.family)
        batches.end(db, rest, JobState.FAILED, f"it needs standard {standard.run_id}, which failed")
