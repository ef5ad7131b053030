"""Batches of runs that are to be reprocessed, with a job for each run."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields
from enum import StrEnum
from typing import Any

from sqlite_utils import Database

from chromd.daemon.actor import Caller
from chromd.daemon.clock import utc_label
from chromd.daemon.distributed import schema
from chromd.daemon.errors import RefusedError
from chromd.daemon.store import audit, runs
from chromd.daemon.store.methods import MethodText
from chromd.daemon.store.runs import Run
from chromd.engine.errors import InputError
from chromd.engine.integration.settings import ManualEvent
from chromd.engine.record import Record

QUEUE = "chromd"
IS_OPEN = "state IN ('waiting', 'measured')"
STALLED_AFTER_S = 30.0


class JobState(StrEnum):
    """``waiting`` leads to ``measured`` and then ``done``. Until then, it may end otherwise."""

    WAITING = "waiting"
    MEASURED = "measured"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"


class Request(Record):
    """Who asked for what, and why."""

    caller: Caller
    reason: str | None
    method: MethodText | None
    manual_events: tuple[ManualEvent, ...] | None


@dataclass(frozen=True)
class Job:
    """One run of a batch. The runs of a ``family`` bear on each other's results."""

    id: int
    batch: int
    run_id: str
    family: str
    is_standard: int
    seen_revision: int
    state: str
    attempts: int
    worker: str | None
    revision: int | None
    error: str | None


class Batch(Record):
    """A batch, with how many of its jobs are in each state."""

    batch: int
    created: str
    author: str
    reason: str | None
    counts: dict[JobState, int]

    @property
    def has_ended(self) -> bool:
        """Whether no job is left to do."""
        return not (self.counts[JobState.WAITING] or self.counts[JobState.MEASURED])


def add(db: Database, request: Request, seen: dict[str, int]) -> int:
    """Queue runs, given in order with their newest revisions, and return the batch's number."""
    schema.set_up(db)
    for job in jobs(db, f"{IS_OPEN} AND run_id = ANY(?)", list(seen)):
        raise RefusedError(
            f"run {job.run_id} is queued already; wait for batch {job.batch}, "
            f"or end it with `chromd jobs {job.batch} --cancel`"
        )
    (batch,) = db.execute(
        "INSERT INTO reprocessing_batches (created, request) VALUES (?, ?) RETURNING id",
        [utc_label(), request.model_dump_json()],
    ).fetchone()
    chosen = [runs.find(db, run_id) for run_id in seen]
    calibrating = {(run.controller, run.instrument) for run in chosen if _is_standard(run)}
    db.conn.executemany(
        "INSERT INTO reprocessing_jobs (batch, run_id, family, is_standard, seen_revision)"
        " VALUES (?, ?, ?, ?, ?)",
        [[batch, r.id, _family(r, calibrating), _is_standard(r), seen[r.id]] for r in chosen],
    )
    db.execute(
        f"SELECT procrastinate_defer_jobs_v1(array_agg(ROW('{QUEUE}', 'reprocess', 0, NULL, NULL,"
        " jsonb_build_object('job', id), NULL)::procrastinate_job_to_defer_v1 ORDER BY id))"
        " FROM reprocessing_jobs WHERE batch = ?",
        [batch],
    )
    method = request.method and {"name": request.method.name, "digest": request.method.digest}
    new = {"runs": list(seen), "method": method}
    audit.record(db, "reprocessing_queued", f"batch {batch}", new=new)
    return int(batch)


def cancel(db: Database, batch: int) -> int:
    """End a batch's open jobs, and count them. A worker that is at one stores nothing."""
    summary(db, batch)
    left = jobs(db, f"{IS_OPEN} AND batch = ?", batch)
    if left:
        end(db, left, JobState.CANCELLED)
        new = {"runs": [job.run_id for job in left]}
        audit.record(db, "reprocessing_cancelled", f"batch {batch}", new=new)
    return len(left)


def end(db: Database, ended: Iterable[Job], state: JobState, error: str | None = None) -> None:
    """Give jobs their final state, unless they have one."""
    db.execute(
        "UPDATE reprocessing_jobs SET state = ?, error = ?, measured = NULL"
        f" WHERE id = ANY(?) AND {IS_OPEN}",
        [state, error and audit.storable(error), [job.id for job in ended]],
    )


def jobs(db: Database, where: str, *values: Any) -> list[Job]:
    """The jobs that meet a condition, in the order of their runs."""
    columns = ", ".join(field.name for field in fields(Job))
    query = f"SELECT {columns} FROM reprocessing_jobs WHERE {where} ORDER BY id"
    return [Job(*row) for row in db.execute(query, values)]


def request_of(db: Database, batch: int) -> Request:
    """What a batch is to do."""
    row = db.execute("SELECT request FROM reprocessing_batches WHERE id = ?", [batch]).fetchone()
    return Request.model_validate_json(row[0])


def newest(db: Database, count: int) -> list[int]:
    """The numbers of the latest batches, oldest first."""
    query = "SELECT id FROM reprocessing_batches ORDER BY id DESC LIMIT ?"
    return sorted(n for (n,) in db.execute(query, [count])) if schema.exists(db) else []


def summary(db: Database, batch: int) -> Batch:
    """How far a batch has come."""
    query = "SELECT created FROM reprocessing_batches WHERE id = ?"
    row = schema.exists(db) and db.execute(query, [batch]).fetchone()
    if not row:
        raise InputError(f"no batch {batch}; `chromd jobs` lists them")
    request = request_of(db, batch)
    counts = db.execute(
        "SELECT state, count(*) FROM reprocessing_jobs WHERE batch = ? GROUP BY state", [batch]
    )
    return Batch(
        batch=batch,
        created=row[0],
        author=str(request.caller),
        reason=request.reason,
        counts=dict.fromkeys(JobState, 0) | dict(counts.fetchall()),
    )


def count_workers(db: Database) -> int:
    """How many were heard of lately."""
    query = (
        "SELECT count(*) FROM procrastinate_workers"
        " WHERE last_heartbeat > now() - make_interval(secs => ?)"
    )
    return int(db.execute(query, [STALLED_AFTER_S]).fetchone()[0]) if schema.exists(db) else 0


def _family(run: Run, calibrating: set[tuple[str, str]]) -> str:
    """Standards calibrate for their instrument, and statistics reach over a sequence."""
    if (run.controller, run.instrument) in calibrating:
        return f"instrument {run.controller}/{run.instrument}"
    return f"sequence {run.sequence.id}" if run.sequence else f"run {run.id}"


def _is_standard(run: Run) -> bool:
    return run.sample is not None and run.sample.type == "standard"
