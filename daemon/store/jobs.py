"""Post-run work that is still to do. It outlasts a restart."""

from __future__ import annotations

from dataclasses import dataclass

from sqlite_utils import Database


@dataclass(frozen=True)
class Job:
    """A run that waits for its result."""

    id: int
    run_id: str
    instrument: str
    attempts: int


def add(db: Database, run_id: str) -> None:
    """Queue a run."""
    db.execute("INSERT INTO jobs (run_id) VALUES (?)", [run_id])


def oldest(db: Database) -> Job | None:
    """The next job."""
    row = db.execute(
        "SELECT jobs.id, run_id, instrument, attempts FROM jobs"
        " JOIN runs ON runs.id = run_id ORDER BY jobs.id LIMIT 1"
    ).fetchone()
    return Job(*row) if row else None


def is_waiting(db: Database, run_id: str) -> bool:
    """Whether the run is still to be processed."""
    return db.execute("SELECT 1 FROM jobs WHERE run_id = ?", [run_id]).fetchone() is not None


def count_failure(db: Database, job: Job) -> None:
    """Note that the worker died on this job."""
    db.execute("UPDATE jobs SET attempts = attempts + 1 WHERE id = ?", [job.id])


def remove(db: Database, job: Job) -> None:
    """The job is done, or given up."""
    db.execute("DELETE FROM jobs WHERE id = ?", [job.id])
