"""Result revisions. They are only ever added to."""

from __future__ import annotations

from dataclasses import dataclass

from pydantic import TypeAdapter
from sqlite_utils import Database

from chromd.daemon.clock import utc_label
from chromd.daemon.store import audit, contents, methods
from chromd.daemon.store.methods import MethodText
from chromd.engine.errors import InputError
from chromd.engine.integration.settings import ManualEvent
from chromd.engine.result import Result

MANUAL_EVENTS = TypeAdapter(tuple[ManualEvent, ...])
# An archive numbers what it makes from here, so that a controller can go on below. The highest
# revision is the one that counts, also if a lower one arrives after it.
FIRST_ON_ARCHIVE = 1001


@dataclass(frozen=True)
class Recipe:
    """All that turns a run's raw data into a result."""

    method: MethodText
    manual_events: tuple[ManualEvent, ...] = ()


@dataclass(frozen=True)
class Authorship:
    """Who made a revision, and why. A run's first result has neither."""

    author: str | None = None
    reason: str | None = None


@dataclass(frozen=True)
class RevisionInfo:
    """When, by whom and how a revision was made."""

    revision: int
    created: str
    method: str
    method_revision: int
    author: str | None
    reason: str | None
    manual_events: tuple[ManualEvent, ...]


def history(db: Database, run_id: str) -> list[RevisionInfo]:
    """A run's revisions, oldest first."""
    rows = db.execute(
        "SELECT r.revision, r.created, m.name, m.revision, author, reason, manual_events"
        " FROM results r JOIN methods m ON m.id = method_id WHERE run_id = ? ORDER BY r.revision",
        [run_id],
    )
    return [
        RevisionInfo(
            number, created, name, of_method, author, reason, MANUAL_EVENTS.validate_json(events)
        )
        for number, created, name, of_method, author, reason, events in rows
    ]


def add(db: Database, result: Result, recipe: Recipe, by: Authorship, first: int = 1) -> Result:
    """Store a result as its run's next revision, and return it as stored.

    Args:
        first: The lowest number that this store gives to a result or a method.
    """
    before = newest_revision(db, str(result.run.id)) or 0
    revision = max(before + 1, first)
    method_id = _method_used(db, str(result.run.id), recipe.method)
    method = methods.get(db, method_id or methods.store(db, recipe.method, first))
    result = result.model_copy(update={"revision": revision, "method": method.info})
    text = result.model_dump_json()
    events = MANUAL_EVENTS.dump_json(recipe.manual_events, exclude_none=True).decode()
    db.execute(
        "INSERT INTO results"
        " (run_id, revision, method_id, manual_events, author, reason, created, document)"
        " VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        [result.run.id, revision, method.id, events, by.author, by.reason, utc_label(), text],
    )
    _record(db, str(result.run.id), before, revision, by.reason)
    return result


def _method_used(db: Database, run_id: str, source: MethodText) -> int | None:
    """A method that came with a run keeps the number that its controller gave it."""
    row = db.execute(
        "SELECT id FROM methods WHERE name = ?2 AND digest = ?3 AND id IN (SELECT method_id FROM"
        " results WHERE run_id = ?1 UNION SELECT method_id FROM runs WHERE id = ?1) ORDER BY id",
        [run_id, source.name, source.digest],
    ).fetchone()
    return int(row[0]) if row else None


def _record(db: Database, run_id: str, before: int, revision: int, reason: str | None) -> None:
    old, new = (contents.RESULT.one(db, run_id=run_id, revision=n) for n in (before, revision))
    by_hand = new["manual_events"] != old.get("manual_events", "[]")
    action = "manual_integration" if by_hand else "result_stored"
    audit.record(db, action, run_id, old=old or None, new=new, run_id=run_id, reason=reason)


def newest(db: Database, run_id: str) -> str | None:
    """The JSON of the run's latest result."""
    row = db.execute(
        "SELECT document FROM results WHERE run_id = ? ORDER BY revision DESC LIMIT 1", [run_id]
    ).fetchone()
    return str(row[0]) if row else None


def newest_result(db: Database, run_id: str) -> Result | None:
    """The run's latest result."""
    document = newest(db, run_id)
    return Result.model_validate_json(document) if document else None


def newest_revision(db: Database, run_id: str) -> int | None:
    """The number of the run's latest result."""
    (revision,) = db.execute(
        "SELECT max(revision) FROM results WHERE run_id = ?", [run_id]
    ).fetchone()
    return None if revision is None else int(revision)


def newest_recipe(db: Database, run_id: str) -> Recipe | None:
    """How the run's latest result was made."""
    row = db.execute(
        "SELECT method_id, manual_events FROM results WHERE run_id = ?"
        " ORDER BY revision DESC LIMIT 1",
        [run_id],
    ).fetchone()
    if row is None:
        return None
    return Recipe(methods.get(db, row[0]).source, MANUAL_EVENTS.validate_json(row[1]))


def revision_of(db: Database, run_id: str, revision: int) -> tuple[Result, Recipe]:
    """One of a run's results, and how it was made."""
    row = db.execute(
        "SELECT document, method_id, manual_events FROM results WHERE run_id = ? AND revision = ?",
        [run_id, revision],
    ).fetchone()
    if row is None:
        raise InputError(f"run {run_id} has no result revision {revision}")
    document, method_id, events = row
    recipe = Recipe(methods.get(db, method_id).source, MANUAL_EVENTS.validate_json(events))
    return Result.model_validate_json(document), recipe
