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

from chromd.daemon.archive import salvage
from chromd.daemon.archive.drafts import sync_folder
from chromd.daemon.config import Config
from chromd.daemon.errors import RefusedError
from chromd.daemon.services import Services, open_services
from chromd.daemon.store.database import (
    FILE_NAME,
    DamagedStoreError,
    damage_in,
    identity,
    open_for_writing,
    probe,
)
from chromd.daemon.store.lock import make_data_dir
from chromd.daemon.store.switches import Switches

log = logging.getLogger(__name__)

PREFIX = "damaged-"
RESCUED = "rescued"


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
            set_aside(config, str(damage_in(error)))
            services = stack.enter_context(open_services(config))
        opened = identity(data_dir)
        try:
            yield services
        except Exception as error:
            if not (damage := services.writer.damage or damage_in(error)):
                raise
            connection = services.writer.connection
            set_aside(config, damage, connection, was_removed=identity(data_dir) != opened)
            raise ReplacedError(f"{data_dir / FILE_NAME}: the store is damaged: {damage}") from None


def set_aside(
    config: Config, cause: str, connection: Database | None = None, *, was_removed: bool = False
) -> None:
    """Move the store to a dated folder, and put a new one in its place.

    Args:
        connection: Still open on the store. It can read one that was deleted, and SQLite writes
            nothing as it closes a file that has moved.
    """
    data_dir, cause = config.daemon.data_dir, f"the store is damaged: {cause}"
    make_data_dir(data_dir)
    try:
        with tempfile.TemporaryDirectory(prefix=".new-", dir=data_dir) as scratch:
            folder = _dated_folder(data_dir)
            with closing(open_for_writing(Path(scratch))) as new, new.atomic():
                salvage.furnish(new, config, connection, cause, folder)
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
    unknown = stored.get(salvage.ANY_INSTRUMENT, Switches()) if moves else Switches()
    return stored.get(instrument, unknown)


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
