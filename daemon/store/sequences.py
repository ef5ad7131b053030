"""Sequences and their injections. Lines are only added, each addition as a new revision."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from functools import cache, partial
from typing import Any, Literal

from sqlite_utils import Database

from chromd.daemon.store import audit, contents, methods
from chromd.daemon.store.contents import Row
from chromd.daemon.store.methods import MethodText
from chromd.engine.errors import InputError
from chromd.engine.sample import Sample

ErrorPolicy = Literal["pause", "skip", "abort"]


class SequenceState(StrEnum):
    """queued -> running <-> paused; each of them -> aborted; running -> complete."""

    QUEUED = "queued"
    RUNNING = "running"
    PAUSED = "paused"
    COMPLETE = "complete"
    ABORTED = "aborted"


class ItemState(StrEnum):
    """pending -> injecting -> running -> done, or from any of the three to one of the rest.

    Only a refusal that leaves the vial untouched leads back to pending.
    """

    PENDING = "pending"
    INJECTING = "injecting"
    RUNNING = "running"
    DONE = "done"
    SKIPPED = "skipped"
    FAILED = "failed"
    UNCERTAIN = "uncertain"


@dataclass
class Item:
    """One injection. ``number`` counts them from 1 in the order in which they were added."""

    sample: Sample
    method: MethodText
    replicate: int
    replicates: int
    priority: bool
    number: int = 0
    revision: int = 0
    repeat_of: int | None = None
    state: ItemState = ItemState.PENDING
    run_id: str | None = None
    note: str | None = None


@dataclass(eq=False)
class Sequence:
    """A sequence. ``note`` says how it came to its state."""

    id: str
    instrument: str
    name: str
    on_error: ErrorPolicy
    shutdown_method: MethodText | None
    created: str
    items: list[Item]
    state: SequenceState = SequenceState.QUEUED
    note: str | None = None

    @property
    def next_item(self) -> Item | None:
        """The first pending item, with priority samples ahead of the rest."""
        pending = (item for item in self.items if item.state is ItemState.PENDING)
        return min(pending, key=lambda item: not item.priority, default=None)


def add(db: Database, sequence: Sequence) -> None:
    """Store a sequence without its items."""
    shutdown = sequence.shutdown_method and methods.store(db, sequence.shutdown_method)
    db.execute(
        "INSERT INTO sequences (id, instrument, name, on_error, shutdown_method_id, created, state)"
        " VALUES (:id, :instrument, :name, :on_error, :shutdown, :created, 'queued')",
        {**vars(sequence), "shutdown": shutdown},
    )
    audit.record(db, "sequence_added", sequence.id, new=contents.SEQUENCE.one(db, id=sequence.id))


def add_items(db: Database, sequence_id: str, items: list[Item]) -> None:
    """Store items as pending."""
    method_id = cache(partial(methods.store, db))
    db.conn.executemany(
        "INSERT INTO sequence_items (sequence_id, number, revision, priority, replicate,"
        " replicates, repeat_of, sample, method_id, state) VALUES (:sequence_id, :number,"
        " :revision, :priority, :replicate, :replicates, :repeat_of, :sample, :method, 'pending')",
        [
            vars(item)
            | {
                "sequence_id": sequence_id,
                "sample": item.sample.model_dump_json(exclude_defaults=True),
                "method": method_id(item.method),
            }
            for item in items
        ],
    )
    numbers = {item.number for item in items}
    stored = contents.INJECTION.rows(db, sequence_id=sequence_id)
    new = [row for row in stored if row["number"] in numbers]
    audit.record(db, "injections_added", sequence_id, new=new)


def update(db: Database, sequence: Sequence) -> None:
    """Store a sequence's state."""
    old = contents.SEQUENCE.one(db, id=sequence.id)
    db.execute(
        "UPDATE sequences SET state = ?, note = ? WHERE id = ?",
        [sequence.state.value, sequence.note, sequence.id],
    )
    new = contents.SEQUENCE.one(db, id=sequence.id)
    _record_change(db, "sequence_changed", {"id": sequence.id}, old, new)


def update_item(db: Database, sequence_id: str, item: Item) -> None:
    """Store an item's state."""
    key: Row = {"sequence_id": sequence_id, "number": item.number}
    old = contents.INJECTION.one(db, **key)
    db.execute(
        "UPDATE sequence_items SET state = ?, run_id = ?, note = ?"
        " WHERE sequence_id = ? AND number = ?",
        [item.state.value, item.run_id, item.note, sequence_id, item.number],
    )
    _record_change(db, "injection_changed", key, old, contents.INJECTION.one(db, **key))


def _record_change(db: Database, action: str, key: Row, old: Row, new: Row) -> None:
    if changed := [field for field in new if new[field] != old[field]]:
        was, now = ({field: row[field] for field in changed} for row in (old, new))
        audit.record(db, action, next(iter(key.values())), old=was, new=key | now)


def unfinished(db: Database) -> list[Sequence]:
    """The queues of all instruments, oldest first."""
    return _query(db, "WHERE state IN ('queued', 'running', 'paused') ORDER BY seq")


def newest(db: Database, count: int) -> list[Sequence]:
    """The last ``count`` sequences, oldest first."""
    return _query(db, "ORDER BY seq DESC LIMIT ?", count)[::-1]


def find(db: Database, name: str) -> Sequence:
    """The sequence with this id, or the newest for ``last``."""
    found = newest(db, 1) if name == "last" else _query(db, "WHERE id = ?", ascii(name)[1:-1])
    if not found:
        raise InputError(f"no sequence {name!r}; `chromd sequence list` lists them")
    return found[0]


def _query(db: Database, clauses: str, *values: Any) -> list[Sequence]:
    source = cache(lambda method_id: methods.get(db, method_id).source)
    rows = db.execute(
        "SELECT id, instrument, name, on_error, shutdown_method_id, created, state, note"
        f" FROM sequences {clauses}",
        values,
    ).fetchall()
    found = []
    for id_, instrument, name, on_error, shutdown, created, state, note in rows:
        items = [
            Item(
                sample=Sample.model_validate_json(row.pop("sample")),
                method=source(row.pop("method_id")),
                priority=bool(row.pop("priority")),
                state=ItemState(row.pop("state")),
                **{key: value for key, value in row.items() if key != "sequence_id"},
            )
            for row in db.query(
                "SELECT * FROM sequence_items WHERE sequence_id = ? ORDER BY number", [id_]
            )
        ]
        method, now = shutdown and source(shutdown), SequenceState(state)
        found.append(Sequence(id_, instrument, name, on_error, method, created, items, now, note))
    return found
