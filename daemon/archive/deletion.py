"""Deleting runs, and the reasons for keeping one."""

from __future__ import annotations

import tomllib
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress

from sqlite_utils import Database

from chromd.daemon.acquisition.method_file import read_method_text
from chromd.daemon.archive import copies
from chromd.daemon.config import Config
from chromd.daemon.errors import RefusedError
from chromd.daemon.integrity import seals
from chromd.daemon.store import audit, methods, runs
from chromd.daemon.store.database import is_postgres
from chromd.daemon.store.runs import Run
from chromd.engine.errors import InputError

UNFINISHED = "('queued', 'running', 'paused')"
# A megabyte, which takes a few milliseconds.
PAGES_PER_STEP = 256


class Needs:
    """What still needs stored runs, once those in ``leaving`` are gone."""

    def __init__(self, db: Database, config: Config, leaving: Collection[str] = ()) -> None:
        self._db = db
        self._leaving = set(leaving)
        self._blanks = {
            blank: user for user, text in self._methods(config) for blank in blanks_named(text)
        }

    def of(self, run: Run) -> str | None:
        """Why a run has to stay though it may be archived."""
        if reason := _unsettled(self._db, run):
            return reason
        for blank, user in self._blanks.items():
            if run.id.startswith(blank):
                return f"it is the blank of {user}"
        if run.sequence and run.sample and run.sample.type == "blank":
            for other in runs.of_sequence(self._db, run.sequence.id):
                if other.seq > run.seq and other.id not in self._leaving:
                    return f"it is a blank of the sequence of run {other.id}"
        return None

    def _methods(self, config: Config) -> Iterator[tuple[str, str]]:
        db = self._db
        naming = db.execute("SELECT id, text FROM methods WHERE text LIKE '%blank_run%'").fetchall()
        for method_id, text in naming:
            users = db.execute(
                "SELECT 'sequence', s.id FROM sequences AS s JOIN sequence_items"
                f" ON sequence_id = s.id WHERE s.state IN {UNFINISHED} AND method_id = ?1"
                " UNION ALL SELECT 'run', id FROM runs WHERE method_id = ?1"
                " UNION ALL SELECT 'run', run_id FROM results WHERE method_id = ?1",
                [method_id],
            )
            if user := next((row for row in users if row[1] not in self._leaving), None):
                yield " ".join(user), text
        for name, instrument in config.instruments.items():
            loaded = audit.last_value(db, "method_in_force", name)
            if method := loaded and methods.find(db, loaded["name"], loaded["revision"]):
                yield f"the method of {name}", method.source.text
            with suppress(InputError):
                yield f"the method of {name}", read_method_text(config, instrument.method).text


def require_deletable(db: Database, config: Config, names: Iterable[str]) -> list[str]:
    """The ids of the runs, newest first so that blanks go last. One that must stay refuses all."""
    chosen = {run.id: run for run in (runs.find(db, name) for name in names)}
    needs = Needs(db, config, chosen)
    for run in chosen.values():
        if reason := needs.of(run) or copies.obstacle(db, run.id, config):
            raise RefusedError(f"nothing was deleted, because run {run.id} must stay: {reason}")
    return sorted(chosen, key=lambda run_id: -chosen[run_id].seq)


def delete(db: Database, config: Config, run_id: str) -> None:
    """Delete a run whole. Its audit entries, methods, calibrations and sequence stay."""
    run, places = runs.find(db, run_id), copies.current(db, run_id, config)
    if reason := _unsettled(db, run) or copies.obstacle(db, run_id, config):
        raise RefusedError(f"run {run_id} must stay: {reason}")
    new = {
        "seal": seals.digest(db, run_id),
        "version": copies.version(db, run_id),
        "copies": places,
    }
    audit.record(db, "run_deleted", run_id, new=new, run_id=run_id)
    db.execute("INSERT INTO deleted_runs (run_id, seq) VALUES (?, ?)", [run_id, run.seq])
    its_tracks = "(SELECT id FROM tracks WHERE run_id = ?)"
    for table in ("blocks", "gaps"):
        db.execute(f"DELETE FROM {table} WHERE track_id IN {its_tracks}", [run_id])
    for table in (
        "tracks",
        "logbook",
        "signatures",
        "results",
        "seals",
        "restored_audit",
        "run_ages",
        "archived",
        "spool",
    ):
        db.execute(f"DELETE FROM {table} WHERE run_id = ?", [run_id])
    db.execute("DELETE FROM runs WHERE id = ?", [run_id])


def used_bytes(db: Database) -> int:
    """The size of the store without its free pages."""
    pages = _pragma(db, "page_count") - _pragma(db, "freelist_count")
    return pages * _pragma(db, "page_size")


def shrink(db: Database) -> bool:
    """Give some free pages back to the disk, and return whether that is worth doing again."""
    if is_postgres(db):
        return False
    before = _pragma(db, "freelist_count")
    for _ in range(min(before, PAGES_PER_STEP)):
        # Python takes only the first step of a statement that returns no columns.
        db.execute("PRAGMA incremental_vacuum(1)").fetchall()
    return 0 < _pragma(db, "freelist_count") < before


def _unsettled(db: Database, run: Run) -> str | None:
    sequence_id = run.sequence and run.sequence.id
    if seals.digest(db, run.id) is None:
        return "it has not been sealed yet"
    if db.execute("SELECT 1 FROM jobs WHERE subject IN (?, ?)", [run.id, sequence_id]).fetchone():
        return "its results or reports are still to be made"
    query = f"SELECT 1 FROM sequences WHERE id = ? AND state IN {UNFINISHED}"
    return "its sequence has not finished" if db.execute(query, [sequence_id]).fetchone() else None


def blanks_named(text: str) -> list[str]:
    """The runs that a method's text names as blanks, by their ids or the starts of those."""
    try:
        sections = tomllib.loads(text).values()
    except (tomllib.TOMLDecodeError, RecursionError):
        return []
    named = (section.get("blank_run") for section in sections if isinstance(section, dict))
    return [name for name in named if name and isinstance(name, str)]


def _pragma(db: Database, name: str) -> int:
    return int(db.execute(f"PRAGMA {name}").fetchone()[0])
