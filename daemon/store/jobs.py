"""Post-run work that is still to do. It outlasts a restart."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from sqlite_utils import Database

# A run that kills the worker this often must not hold up the runs behind it.
MOST_ATTEMPTS = 5


class Kind(StrEnum):
    """The subject of each is a run's id or a sequence's."""

    PROCESS_RUN = "process_run"
    FINISH_SEQUENCE = "finish_sequence"
    DELIVER_RUN = "deliver_run"
    DELIVER_SEQUENCE = "deliver_sequence"


@dataclass(frozen=True)
class Job:
    """One piece of work."""

    id: int
    kind: Kind
    instrument: str
    subject: str
    attempts: int

    @property
    def run_id(self) -> str | None:
        """The subject, if that is a run."""
        return self.subject if self.kind in (Kind.PROCESS_RUN, Kind.DELIVER_RUN) else None


def add(db: Database, instrument: str, subject: str, kind: Kind = Kind.PROCESS_RUN) -> None:
    """Queue a job."""
    db.execute(
        "INSERT INTO jobs (kind, instrument, subject) VALUES (?, ?, ?)",
        [kind.value, instrument, subject],
    )


def waiting(db: Database, kinds: Sequence[Kind], count: int = -1) -> list[Job]:
    """The next jobs of these kinds: the first kind's before the second's, then oldest first."""
    found: list[Job] = []
    for kind in kinds:
        rows = db.execute(
            "SELECT id, instrument, subject, attempts FROM jobs WHERE kind = ? AND attempts < ?"
            " ORDER BY id LIMIT ?",
            [kind.value, MOST_ATTEMPTS, count - len(found)],
        )
        found += [Job(job_id, kind, *rest) for job_id, *rest in rows]
    return found


def is_waiting(db: Database, run_id: str) -> bool:
    """Whether the run is still to be processed."""
    query = "SELECT 1 FROM jobs WHERE subject = ? AND kind = 'process_run' AND attempts < ?"
    return bool(db.execute(query, [run_id, MOST_ATTEMPTS]).fetchone())


def count_failure(db: Database, job: Job) -> None:
    """Note that the worker died on this job."""
    db.execute("UPDATE jobs SET attempts = attempts + 1 WHERE id = ?", [job.id])


def try_all_again(db: Database) -> None:
    """Take up the jobs that were set aside. What killed the worker may have been mended."""
    db.execute("UPDATE jobs SET attempts = 0")


def remove(db: Database, job: Job) -> None:
    """The job is done, or cannot be done."""
    db.execute("DELETE FROM jobs WHERE id = ?", [job.id])
