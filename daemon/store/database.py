"""Opening the store: to write, as the one daemon, or to read, as anyone."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlite_utils import Database

from chromd.daemon.errors import RefusedError
from chromd.daemon.store import schema
from chromd.daemon.store.lock import hold_lock
from chromd.engine.errors import InputError

FILE_NAME = "chromd.sqlite"
BUSY_TIMEOUT_S = 5.0
# What the write-ahead log shrinks to after a burst or a long reader has swollen it.
WAL_KEPT_BYTES = 2**24
DAMAGE_CODES = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class DamagedStoreError(InputError):
    """The store's file is no longer what was written. A full disk or a newer schema is not that."""


def code_of(error: BaseException | None) -> int:
    """SQLite's primary result code, or 0 for an error that has none."""
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


def open_for_writing(data_dir: Path) -> Database:
    """Open the store, and create or migrate it if need be."""
    path = data_dir / FILE_NAME
    with _explained(path):
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{path}: the store is read-only for this user")
        db = _connect(path, "mode=rwc")
        try:
            if not _is_current(db, path) and _version(db) == 0:
                # Only a new file takes this. It lets the file shrink a few pages at a time.
                db.execute("PRAGMA auto_vacuum = INCREMENTAL")
            db.execute("PRAGMA journal_mode = WAL")
            db.execute("PRAGMA synchronous = FULL")
            db.execute("PRAGMA foreign_keys = ON")
            db.execute(f"PRAGMA journal_size_limit = {WAL_KEPT_BYTES}")
            schema.migrations.apply(db)
        except BaseException:
            db.close()
            raise
    return db


def open_for_reading(data_dir: Path) -> Database:
    """Open the store read-only. One that was never created reads as empty."""
    path = data_dir / FILE_NAME
    with _explained(path):
        if not path.exists():
            return _empty_store()
        # SQLite cannot make its side files in a read-only folder; with no log it needs none.
        at_rest = not os.access(data_dir, os.W_OK) and not Path(f"{path}-wal").exists()
        db = _connect(path, "immutable=1" if at_rest else "mode=ro")
        try:
            if not _is_current(db, path):
                if _version(db) == 0:
                    db.close()
                    return _empty_store()
                with hold_lock(data_dir):
                    open_for_writing(data_dir).close()
        except BaseException:
            db.close()
            raise
    return db


@contextmanager
def reading(data_dir: Path) -> Iterator[Database]:
    """One consistent view of the store, whatever the daemon writes meanwhile."""
    with closing(open_for_reading(data_dir)) as db, _explained(data_dir / FILE_NAME), db.atomic():
        yield db


def _connect(path: Path, options: str) -> Database:
    connection = sqlite3.connect(
        f"{path.absolute().as_uri()}?{options}",
        uri=True,
        timeout=BUSY_TIMEOUT_S,
        check_same_thread=False,
    )
    return Database(connection, execute_plugins=False)


def _empty_store() -> Database:
    db = Database(sqlite3.connect(":memory:", check_same_thread=False), execute_plugins=False)
    schema.migrations.apply(db)
    return db


def _version(db: Database) -> int:
    return int(db.execute("PRAGMA user_version").fetchone()[0])


def _is_current(db: Database, path: Path) -> bool:
    version = _version(db)
    applied = len(schema.migrations.applied(db))
    if max(version, applied) > schema.VERSION:
        raise InputError(
            f"{path}: the store is newer (schema {max(version, applied)}) than this chromd "
            f"(schema {schema.VERSION}); upgrade chromd. Nothing was changed."
        )
    return version == schema.VERSION


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except sqlite3.OperationalError as error:
        raise RefusedError(f"{path}: {error}") from None
    except sqlite3.DatabaseError as error:
        kind = DamagedStoreError if code_of(error) in DAMAGE_CODES else InputError
        raise kind(f"{path}: the store is damaged: {error}") from None
