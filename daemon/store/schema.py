"""The store's tables, as numbered SQL files. A released one is never edited: add another."""

from __future__ import annotations

import sqlite3
from functools import partial
from importlib.resources import files

from sqlite_utils import Database, Migrations

migrations = Migrations("chromd")
_FILES = sorted(files("chromd.daemon.store").joinpath("migrations").iterdir(), key=lambda f: f.name)
VERSION = len(_FILES)


def _apply(db: Database, version: int) -> None:
    # executescript would commit, and so break the migration's transaction.
    statement = ""
    for line in _FILES[version - 1].read_text().splitlines(keepends=True):
        statement += line
        if sqlite3.complete_statement(statement):
            db.execute(statement)
            statement = ""
    db.execute(f"PRAGMA user_version = {version}")


for _version, _file in enumerate(_FILES, 1):
    migrations(name=_file.name.removesuffix(".sql"))(partial(_apply, version=_version))  # type: ignore[type-var]
