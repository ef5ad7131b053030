"""A copy of the whole store as it was at one moment, made while the daemon writes."""

from __future__ import annotations

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from chromd.daemon.archive.drafts import new_file
from chromd.daemon.errors import RefusedError
from chromd.daemon.store.database import FILE_NAME, reading
from chromd.engine.errors import InputError


def back_up(data_dir: Path, path: Path) -> None:
    """Write the copy to a new file, which appears only once it has been checked."""
    store = data_dir / FILE_NAME
    if not store.exists():
        raise InputError(f"{store}: there is no store to back up")
    with reading(data_dir) as db, new_file(path) as draft:
        shutil.copymode(store, draft)
        try:
            with closing(sqlite3.connect(draft)) as copy:
                # In one step, since a copy in several starts again whenever the daemon commits.
                db.conn.backup(copy)
                copy.execute("PRAGMA journal_mode = DELETE")
                (verdict,) = copy.execute("PRAGMA integrity_check(1)").fetchone()
        except sqlite3.Error as error:
            raise RefusedError(f"{path}: no backup was made: {error}") from None
        if verdict != "ok":
            raise RefusedError(f"{path}: no backup was made, since the store is damaged: {verdict}")
