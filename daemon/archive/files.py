"""Making and checking archive files. All here only reads the store, and suits a worker."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from sqlite_utils import Database

from chromd.daemon.archive import bundle
from chromd.daemon.archive.bundle import Archive, BadArchiveError
from chromd.daemon.archive.drafts import new_file
from chromd.daemon.archive.importing import import_run, stored_record
from chromd.daemon.archive.merging import additions, require_sound
from chromd.daemon.archive.record import RunRecord
from chromd.daemon.errors import RefusedError
from chromd.daemon.store import audit, schema
from chromd.daemon.store.address import Store
from chromd.daemon.store.database import reading
from chromd.engine.errors import InputError


@dataclass(frozen=True)
class Listed:
    """A run in an archive."""

    id: str
    controller: str
    instrument: str
    started: str
    sample: str | None
    revisions: int
    signatures: int
    version: str
    seal: str


@contextmanager
def open_archive(path: Path) -> Iterator[Archive]:
    """Whatever is wrong with it, while the context lasts, is told with its name."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not a file")
        file = path.open("rb")
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    with file:
        try:
            yield Archive(file)
        except BadArchiveError as error:
            raise BadArchiveError(f"{path}: {error}") from None


def write(store: Store, run_ids: Sequence[str], path: Path) -> None:
    """Write runs to a new file. It is no archive of theirs until it has been read back."""
    with new_file(path) as draft, draft.open("wb") as file, reading(store) as db:
        bundle.write(db, run_ids, file)


def check(path: Path) -> list[Listed]:
    """Prove that each run can be restored and fits its seal, by doing so in a scratch store."""
    # With no name, SQLite keeps it in a temporary file once it outgrows its cache.
    with open_archive(path) as archive, closing(sqlite3.connect("")) as connection:
        db = Database(connection, execute_plugins=False)
        schema.migrations.apply(db)
        return [_rehearse(db, archive, run_id) for run_id in archive.manifest.runs]


def check_against(store: Store, path: Path) -> tuple[list[Listed], set[str]]:
    """``check``, and refuse what contradicts the store. Also gives the runs that it holds whole."""
    listed, whole = check(path), set()
    with open_archive(path) as archive, reading(store) as db:
        for record in map(archive.record, archive.manifest.runs):
            if stored := stored_record(db, record):
                lacks_nothing = not additions(record, stored)
                if lacks_nothing and archive.manifest.raw:
                    whole.add(record.run.id)
    return listed, whole


def _rehearse(db: Database, archive: Archive, run_id: str) -> Listed:
    record = archive.record(run_id)
    if not archive.manifest.raw:
        require_sound(record)
        return _listed(record)
    db.conn.execute("BEGIN")
    try:
        import_run(db, archive, run_id, "a check")
    except sqlite3.OperationalError as error:
        raise RefusedError(
            f"run {run_id} cannot be checked in the temporary folder: {error}"
        ) from None
    finally:
        db.conn.rollback()
    return _listed(record)


def _listed(record: RunRecord) -> Listed:
    run, sample = record.run, audit.parsed(record.run.sample) or {}
    return Listed(
        id=run.id,
        controller=run.controller,
        instrument=run.instrument,
        started=run.started,
        sample=sample.get("name"),
        revisions=len(record.results),
        signatures=len(record.signatures),
        version=record.version,
        seal=record.seal.digest,
    )


def discard(path: Path) -> None:
    """Remove a file just written that failed its check, so that no one takes it for a copy."""
    with suppress(OSError):
        path.unlink()
