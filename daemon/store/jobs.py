"""Post-run work that is still to do. It outlasts a restart."""

from __future__ import annotations

from dataclasses import dataclass

from sqlite_utils import Database

# A run that kills the worker this often must not hold up the runs behind it.
MOST_ATTEMPTS = 5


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
        " JOIN runs ON runs.id = run_id WHERE attempts < ? ORDER BY jobs.id LIMIT 1",
        [MOST_ATTEMPTS],
    ).fetchone()
    return Job(*row) if row else None


def is_waiting(db: Database, run_id: str) -> bool:
    """Whether the run is still to be processed."""
    return bool(
        db.execute(
            "SELECT 1 FROM jobs WHERE run_id = ? AND attempts < ?", [run_id, MOST_ATTEMPTS]
        ).fetchone()
    )


def count_failure(db: Database, job: Job) -> None:
    """Note that the worker died on this job."""
    db.execute("UPDATE jobs SET attempts = attempts + 1 WHERE id = ?", [job.id])


def try_all_again(db: Database) -> None:
    """Take up the jobs that were set aside. What killed the worker may have been mended."""
    db.execute("UPDATE jobs SET attempts = 0")


def remove(db: Database, job: Job) -> None:
    """The job is done, or cannot be done."""
    db.execute("DELETE FROM jobs WHERE id = ?", [job.id])
