"""Opening the store: to write, as the one daemon, or to read, as anyone."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from sqlite_utils import Database

from chromd.daemon.errors import RefusedError
from chromd.daemon.store import schema
from chromd.daemon.store.address import Postgres, Store
from chromd.daemon.store.lock import hold_lock, is_locked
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


def damage_in(error: BaseException | None) -> str | None:
    """What an error, its cause or any of its group tells of a damaged store."""
    if isinstance(error, BaseExceptionGroup):
        return next(filter(None, map(damage_in, error.exceptions)), None)
    if isinstance(error, DamagedStoreError) or code_of(error) in DAMAGE_CODES:
        return str(error).rpartition("the store is damaged: ")[2]
    return damage_in(error.__cause__) if error else None


def is_postgres(db: Database) -> bool:
    """Whether SQLite's own statements are of no use here."""
    return not isinstance(db, Database)


def open_for_writing(store: Store) -> Database:
    """Open the store, and create or migrate it if need be."""
    if isinstance(store, Postgres):
        return _open_postgres(store, read_only=False)
    path = store / FILE_NAME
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


def open_for_reading(store: Store) -> Database:
    """Open the store read-only. A file that was never created reads as empty."""
    if isinstance(store, Postgres):
        return _open_postgres(store, read_only=True)
    data_dir, path = store, store / FILE_NAME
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
                _migrate_at_rest(data_dir)
        except BaseException:
            db.close()
            raise
    return db


def _migrate_at_rest(data_dir: Path) -> None:
    if is_locked(data_dir):
        raise RefusedError(f"{data_dir}: chromd was upgraded while its daemon runs; restart that")
    with hold_lock(data_dir):
        open_for_writing(data_dir).close()


@contextmanager
def reading(store: Store) -> Iterator[Database]:
    """One consistent view of the store, whatever the daemon writes meanwhile."""
    name = store if isinstance(store, Postgres) else store / FILE_NAME
    with closing(open_for_reading(store)) as db, _explained(name), db.atomic():
        yield db


def probe(data_dir: Path) -> None:
    """Raise if the store is plainly damaged. Reads both ends of each table, and writes nothing."""
    path = data_dir / FILE_NAME
    with suppress(OSError):
        # SQLite would take this for a new store, and delete the log.
        if not path.stat().st_size if path.exists() else Path(f"{path}-wal").stat().st_size:
            raise DamagedStoreError(f"{path}: the store is damaged: its file is empty or gone")
    try:
        with closing(_connect(path, "mode=ro")) as db:
            for table in db.table_names() if _version(db) <= schema.VERSION else ():
                for end in ("ASC", "DESC"):
                    db.execute(f'SELECT 1 FROM "{table}" ORDER BY rowid {end} LIMIT 1').fetchall()
    except sqlite3.Error as error:
        if damage := damage_in(error):
            raise DamagedStoreError(f"{path}: the store is damaged: {damage}") from None


def identity(data_dir: Path) -> list[int | None]:
    """Changes if an open store or its log is deleted or replaced, which SQLite would not notice."""
    inodes: list[int | None] = []
    for name in (FILE_NAME, f"{FILE_NAME}-wal"):
        try:
            inodes.append((data_dir / name).stat().st_ino)
        except FileNotFoundError:
            inodes.append(None)
    return inodes


def checkpoint(data_dir: Path) -> None:
    """Move the log into the file, which only then shrinks. It waits for no one."""
    with suppress(sqlite3.Error), closing(_connect(data_dir / FILE_NAME, "mode=rw")) as db:
        db.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()


def _open_postgres(address: Postgres, *, read_only: bool) -> Database:
    try:
        from chromd.daemon.store.postgres.opening import open_postgres
    except ImportError:
        raise InputError(f"{address}: install chromd with its extra, as '.[postgres]'") from None
    with _explained(address):
        return open_postgres(address, read_only=read_only)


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
    schema.require_known(max(version, len(schema.migrations.applied(db))), str(path))
    return version == schema.VERSION


@contextmanager
def _explained(path: Store) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except sqlite3.OperationalError as error:
        raise RefusedError(f"{path}: {error}") from None
    except sqlite3.DatabaseError as error:
        kind = DamagedStoreError if code_of(error) in DAMAGE_CODES else InputError
        raise kind(f"{path}: the store is damaged: {error}") from None
