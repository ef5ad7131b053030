"""The logbook's entries."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from sqlite_utils import Database

from chromd.daemon.clock import utc_label
from chromd.daemon.store import audit, contents


class Level(StrEnum):
    """A run's entries above ``info`` become the warnings of its result."""

    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


@dataclass(frozen=True)
class Entry:
    """One thing that happened. ``kind`` is for programs, ``message`` for people."""

    kind: str
    message: str
    level: Level = Level.INFO
    instrument: str | None = None
    run_id: str | None = None
    details: dict[str, Any] = field(default_factory=dict)
    time: str = field(default_factory=utc_label)


@dataclass(frozen=True)
class FleetEntry(Entry):
    """An entry as an archive shows it, with the controller of its run."""

    controller: str | None = None


def with_controllers(db: Database, entries: list[Entry]) -> list[FleetEntry]:
    """The same entries, each as a ``FleetEntry``."""
    query = "SELECT max(controller) FROM runs WHERE id = ?"
    owners = {i: db.execute(query, [i]).fetchone()[0] for i in {e.run_id for e in entries} if i}
    return [FleetEntry(**vars(e), controller=owners.get(e.run_id or "")) for e in entries]


def add(db: Database, entry: Entry) -> None:
    """Append an entry."""
    (row_id,) = db.execute(
        "INSERT INTO logbook (kind, message, level, instrument, run_id, details, time)"
        " VALUES (:kind, :message, :level, :instrument, :run_id, :details, :time) RETURNING id",
        {**vars(entry), "level": entry.level.value, "details": json.dumps(entry.details)},
    ).fetchone()
    new = contents.LOGBOOK.one(db, id=row_id)
    audit.record(db, audit.LOGGED, entry.kind, new=new, run_id=entry.run_id)


def newest(
    db: Database,
    *,
    run_id: str | None = None,
    instrument: str | None = None,
    controller: str | None = None,
    level: Level = Level.INFO,
    until: str | None = None,
    count: int | None = None,
) -> list[Entry]:
    """The last ``count`` entries, or all, of ``level`` or graver, oldest first."""
    wanted = {
        key: value for key, value in [("run_id", run_id), ("instrument", instrument)] if value
    }
    where = " AND ".join(f"{key} = ?" for key in wanted) or "true"
    milder = list(Level)[: list(Level).index(level)]
    where += " AND level != ?" * len(milder)
    if until:
        where += " AND time < ?"
    values = [*wanted.values(), *(each.value for each in milder), *([until] if until else [])]
    if controller:
        where += " AND EXISTS (SELECT 1 FROM runs WHERE runs.id = run_id AND controller = ?)"
        values.append(controller)
    rows = db.execute(
        "SELECT kind, message, level, instrument, run_id, details, time FROM logbook"
        f" WHERE {where} ORDER BY id DESC LIMIT ?",
        [*values, -1 if count is None else count],
    ).fetchall()
    return [
        Entry(kind, message, Level(level), of_instrument, of_run, json.loads(details), time)
        for kind, message, level, of_instrument, of_run, details, time in reversed(rows)
    ]
