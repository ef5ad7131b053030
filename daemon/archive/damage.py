"""Setting a damaged store aside, and starting a new one with what must not be forgotten."""

from __future__ import annotations

import logging
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from sqlite_utils import Database

from chromd.daemon.access import credentials
from chromd.daemon.archive.drafts import sync_folder
from chromd.daemon.config import Config
from chromd.daemon.errors import RefusedError
from chromd.daemon.services import Services, open_services
from chromd.daemon.store import audit, logbook, roles, switches, users
from chromd.daemon.store.contents import Row
from chromd.daemon.store.database import (
    FILE_NAME,
    DamagedStoreError,
    damage_in,
    identity,
    open_for_writing,
    probe,
)
from chromd.daemon.store.lock import make_data_dir
from chromd.daemon.store.logbook import Entry, Level
from chromd.daemon.store.switches import Switches
from chromd.engine.errors import InputError

log = logging.getLogger(__name__)

PREFIX = "damaged-"
RESCUED = "rescued"
# Not an instrument's name. Its row says that the switches of those with none are not known.
ANY_INSTRUMENT = "*"
# Each group comes over whole or not at all: users with other roles than they had, or tokens
# without their revocation, would be worse than none. Then what keeps files from being taken twice.
ACCESS = ("roles", "users", "passwords", "tokens")
GROUPS = (ACCESS, ("run_numbers",), ("imports",), ("lims_imports",), ("lims_folders", "lims_files"))


class ReplacedError(RefusedError):
    """The store was set aside, and a new one is ready to be opened."""


@contextmanager
def open_sound_services(config: Config) -> Iterator[Services]:
    """``open_services`` for the holder of the lock, on a new store if the old one is damaged.

    Damage that shows later is set aside as the context ends, which then raises ``ReplacedError``.
    """
    data_dir = config.daemon.data_dir
    with ExitStack() as stack:
        try:
            probe(data_dir)
            services = stack.enter_context(open_services(config))
        except DamagedStoreError as error:
            set_aside(data_dir, str(damage_in(error)))
            services = stack.enter_context(open_services(config))
        opened = identity(data_dir)
        try:
            yield services
        except Exception as error:
            if not (damage := services.writer.damage or damage_in(error)):
                raise
            connection = services.writer.connection
            set_aside(data_dir, damage, connection, was_removed=identity(data_dir) != opened)
            raise ReplacedError(f"{data_dir / FILE_NAME}: the store is damaged: {damage}") from None


def set_aside(
    data_dir: Path, cause: str, connection: Database | None = None, *, was_removed: bool = False
) -> None:
    """Move the store to a dated folder, and put a new one in its place.

    Args:
        connection: Still open on the store. It can read one that was deleted, and SQLite writes
            nothing as it closes a file that has moved.
    """
    cause = f"the store is damaged: {cause}"
    make_data_dir(data_dir)
    try:
        with tempfile.TemporaryDirectory(prefix=".new-", dir=data_dir) as scratch:
            folder = _dated_folder(data_dir)
            with closing(open_for_writing(Path(scratch))) as new, new.atomic():
                _furnish(new, _salvage(data_dir, connection), cause, folder)
            folder.mkdir()
            if connection and was_removed:
                _rescue(connection, folder / RESCUED / FILE_NAME)
            for suffix in ("-wal", "-shm", ""):
                with suppress(FileNotFoundError):
                    (data_dir / f"{FILE_NAME}{suffix}").rename(folder / f"{FILE_NAME}{suffix}")
            Path(scratch, FILE_NAME).rename(data_dir / FILE_NAME)
            with suppress(OSError):
                shutil.copymode(folder / FILE_NAME, data_dir / FILE_NAME)
    except (OSError, sqlite3.Error) as error:
        raise RefusedError(f"{cause}, and no new store can be made: {error}") from None
    sync_folder(folder)
    sync_folder(data_dir)
    log.error("%s; it was set aside in %s", cause, folder)


def alarm(data_dir: Path) -> str | None:
    """It stands until someone has taken the folder away."""
    with suppress(OSError):
        if found := sorted(data_dir.glob(f"{PREFIX}*")):
            return (
                f"a damaged store was set aside in {found[-1]}, and its runs are not in this one; "
                "move that folder out of the data directory to end this alarm"
            )
    return None


def left_off(stored: dict[str, Switches], instrument: str, *, moves: bool) -> Switches:
    """An instrument's switches. After damage, one that moves things waits for a person."""
    unknown = stored.get(ANY_INSTRUMENT, Switches()) if moves else Switches()
    return stored.get(instrument, unknown)


def _salvage(data_dir: Path, connection: Database | None) -> dict[str, list[Row]]:
    if connection:
        return dict(_readable(connection))
    with suppress(sqlite3.Error, OSError):
        if not (data_dir / FILE_NAME).stat().st_size:
            return {}
        address = f"{(data_dir / FILE_NAME).absolute().as_uri()}?mode=ro"
        with closing(sqlite3.connect(address, uri=True)) as old:
            # Has SQLite read what it can of a file that is shorter than its header says.
            old.execute("PRAGMA writable_schema = ON")
            return dict(_readable(Database(old, execute_plugins=False)))
    return {}


def _readable(old: Database) -> Iterator[tuple[str, list[Row]]]:
    for group in (*GROUPS, ("switches",)):
        with suppress(sqlite3.Error, ValueError):
            yield from [(table, list(old.query(f"SELECT * FROM {table}"))) for table in group]


def _furnish(db: Database, saved: dict[str, list[Row]], cause: str, folder: Path) -> None:
    if saved.get("users"):
        credentials.mark(folder.parent)
    carried = [table for group in GROUPS if _carry(db, group, saved) for table in group]
    switches.put(db, ANY_INSTRUMENT, Switches(is_on=True, held=True))
    for row in saved.get("switches", []):
        with suppress(sqlite3.Error, KeyError):
            fault = row["fault"] and str(row["fault"])
            switches.put(db, row["instrument"], Switches(True, True, fault))
    details = {"cause": cause, "folder": folder.name, "carried": carried}
    audit.record(db, "store_replaced", folder.name, new=details)
    message = f"{cause}; it was set aside in {folder}, and this store begun"
    logbook.add(db, Entry("store_replaced", message, Level.ERROR, details=details))


def _carry(db: Database, group: tuple[str, ...], saved: dict[str, list[Row]]) -> bool:
    with suppress(sqlite3.Error, InputError, KeyError, ValueError, TypeError), db.atomic():
        for table in group:
            columns = list(db.table(table).columns_dict)
            db.execute(f"DELETE FROM {table}")
            db.conn.executemany(
                f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})",
                [[row[name] for name in columns] for row in saved[table]],
            )
        if group is ACCESS:
            _account_for_access(db)
        return True
    return False


def _account_for_access(db: Database) -> None:
    for role in roles.every(db).values():
        if role.changed:
            audit.record(db, "role_added", f"role {role.name}", new=roles.audited(role))
    for user in users.every(db):
        audit.record(db, "user_added", f"user {user.name}", new=users.audited(user))


def _rescue(connection: Database, path: Path) -> None:
    """A deleted store lives on for as long as it is open."""
    path.parent.mkdir()
    try:
        with closing(sqlite3.connect(path)) as copy:
            connection.conn.backup(copy)
    except sqlite3.Error:
        path.unlink(missing_ok=True)


def _dated_folder(data_dir: Path) -> Path:
    stem = f"{PREFIX}{datetime.now(UTC):%Y%m%dT%H%M%SZ}"
    names = (data_dir / (f"{stem}-{n}" if n > 1 else stem) for n in count(1))
    return next(name for name in names if not os.path.lexists(name))
