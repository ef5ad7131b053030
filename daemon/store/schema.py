"""The store's tables, as numbered SQL files. A released one is never edited: add another."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from functools import partial
from importlib.resources import files

from sqlite_utils import Database, Migrations

from chromd.engine.errors import InputError

migrations = Migrations("chromd")
_FILES = sorted(files("chromd.daemon.store").joinpath("migrations").iterdir(), key=lambda f: f.name)
VERSION = len(_FILES)


def statements(version: int) -> Iterator[str]:
    """The statements that lead to a version from the one before."""
    statement = ""
    for line in _FILES[version - 1].read_text().splitlines(keepends=True):
        statement += line
        if sqlite3.complete_statement(statement):
            yield statement
            statement = ""


def require_known(version: int, store: str) -> None:
    """Refuse a store from a later release."""
    if version > VERSION:
        raise InputError(
            f"{store}: the store is newer (schema {version}) than this chromd "
            f"(schema {VERSION}); upgrade chromd. Nothing was changed."
        )


def _apply(db: Database, version: int) -> None:
    # executescript would commit, and so break the migration's transaction.
    for statement in statements(version):
        db.execute(statement)
    db.execute(f"PRAGMA user_version = {version}")


for _version, _file in enumerate(_FILES, 1):
    migrations(name=_file.name.removesuffix(".sql"))(partial(_apply, version=_version))  # type: ignore[type-var]
