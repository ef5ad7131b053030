"""Runs. They are ordered by when they were stored, never by the wall clock."""

from __future__ import annotations

import secrets
from dataclasses import dataclass, fields
from enum import StrEnum
from typing import Any

from sqlite_utils import Database

from chromd.daemon.store import audit, contents, methods
from chromd.daemon.store.methods import MethodText
from chromd.engine.errors import InputError
from chromd.engine.result import SequencePlace
from chromd.engine.sample import Sample

NEWEST = "last"


class RunState(StrEnum):
    """``running`` leads to each of the others, and they are final."""

    RUNNING = "running"
    COMPLETE = "complete"
    ABORTED = "aborted"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True)
class RunStart:
    """What is known of a run when it begins."""

    id: str
    controller: str
    instrument: str
    number: int
    trigger: str
    started: str
    sample: Sample | None
    sequence: SequencePlace | None


@dataclass(frozen=True)
class Run(RunStart):
    """A stored run."""

    seq: int
    state: str
    method_id: int
    ended: str | None
    duration_s: float | None

    @property
    def is_foreign(self) -> bool:
        """Whether it was recorded in another store, as all of an archive's runs are."""
        return self.seq < 0

    @property
    def duration_min(self) -> float | None:
        """None while it runs."""
        return None if self.duration_s is None else self.duration_s / 60


_SELECT = f"SELECT {', '.join(field.name for field in fields(Run))} FROM runs"


def new_id(instrument: str, number: int) -> str:
    """An id that people can read, with a random end that keeps it unique across stores."""
    return f"{instrument}-{number:06d}-{secrets.token_hex(6)}"


def last_numbers(db: Database) -> dict[str, int]:
    """The number of each instrument's latest run."""
    return dict(db.execute("SELECT instrument, last FROM run_numbers").fetchall())


def begin(db: Database, run: RunStart, method: MethodText) -> None:
    """Store a run as running."""
    db.execute(
        "INSERT INTO runs (id, controller, instrument, number, trigger, started, sample, sequence,"
        " state, method_id) VALUES (:id, :controller, :instrument, :number, :trigger, :started,"
        " :sample, :sequence, :state, :method)",
        {
            **vars(run),
            "sample": run.sample and run.sample.model_dump_json(exclude_defaults=True),
            "sequence": run.sequence and run.sequence.model_dump_json(),
            "state": RunState.RUNNING.value,
            "method": methods.store(db, method),
        },
    )
    db.execute(
        "INSERT INTO run_numbers VALUES (?, ?)"
        " ON CONFLICT (instrument) DO UPDATE SET last = excluded.last",
        [run.instrument, run.number],
    )
    audit.record(db, "run_started", run.id, new=contents.RUN.one(db, id=run.id), run_id=run.id)


def end(db: Database, run_id: str, state: RunState, ended: str, duration_s: float) -> None:
    """Give a run its final state."""
    db.execute(
        "UPDATE runs SET state = ?, ended = ?, duration_s = ? WHERE id = ?",
        [state.value, ended, duration_s, run_id],
    )
    begin_ageing(db, run_id)
    new = {"id": run_id, "state": state.value, "ended": ended, "duration_s": float(duration_s)}
    audit.record(db, "run_ended", run_id, old={"state": "running"}, new=new, run_id=run_id)


def begin_ageing(db: Database, run_id: str) -> None:
    """Have retention count a run's age from its next look."""
    db.execute("INSERT INTO run_ages (run_id) VALUES (?) ON CONFLICT DO NOTHING", [run_id])


def still_open(db: Database) -> list[Run]:
    """The runs that have not ended, oldest first."""
    return query(db, "WHERE state = 'running' ORDER BY seq")


def of_sequence(db: Database, sequence_id: str) -> list[Run]:
    """A sequence's runs, oldest first."""
    return query(db, "WHERE json_extract(sequence, '$.id') = ? ORDER BY seq", sequence_id)


def newest(db: Database, instrument: str | None = None, count: int | None = None) -> list[Run]:
    """The last ``count`` runs, or all, oldest first."""
    where, values = ("WHERE instrument = ?", [instrument]) if instrument else ("", [])
    limit = -1 if count is None else count
    return query(db, f"{where} ORDER BY seq DESC LIMIT ?", *values, limit)[::-1]


def find(db: Database, name: str) -> Run:
    """The run with this id or unique start of an id; ``last`` is the newest that has ended."""
    if name == NEWEST:
        found = query(db, "WHERE state != 'running' ORDER BY seq DESC LIMIT 1")
    elif not name.isascii():
        found = []
    else:
        found = query(db, "WHERE id >= ? AND id < ? ORDER BY id LIMIT 2", name, name + "\x7f")
    if not found:
        raise InputError(f"no run {name!r}; `chromd runs` lists them")
    if len(found) > 1 and found[0].id != name:
        raise InputError(f"{name!r} starts more than one run id: {found[0].id}, {found[1].id}")
    return found[0]


def find_beside(db: Database, name: str, run: Run | None) -> Run:
    """The run that another's method names. The start of an id means one of its own controller."""
    if run is None or not run.is_foreign:
        return find(db, name)
    clauses = "WHERE id >= ?1 AND id < ?2 AND (id = ?1 OR controller = ?3) ORDER BY id LIMIT 2"
    found = query(db, clauses, name, name + "\x7f", run.controller) if name.isascii() else []
    if len(found) != 1:
        raise InputError(f"{run.controller} has {'several runs' if found else 'no run'} {name!r}")
    return found[0]


def query(db: Database, clauses: str, *values: Any) -> list[Run]:
    """The runs that SQL clauses select."""
    return [_run(row) for row in db.query(f"{_SELECT} {clauses}", values)]


def _run(row: dict[str, Any]) -> Run:
    row["sample"] = row["sample"] and Sample.model_validate_json(row["sample"])
    row["sequence"] = row["sequence"] and SequencePlace.model_validate_json(row["sequence"])
    return Run(**row)
