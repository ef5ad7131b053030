"""Opening a PostgreSQL store, and bringing its schema up to date."""

from __future__ import annotations

from importlib.resources import files
from typing import cast

from sqlite_utils import Database

from chromd.daemon.store import schema
from chromd.daemon.store.address import Postgres
from chromd.daemon.store.postgres import dialect
from chromd.daemon.store.postgres.connection import PostgresDatabase
from chromd.engine.errors import InputError


def open_postgres(address: Postgres, *, read_only: bool) -> Database:
    """A writer creates or migrates the schema. Two that start at once take turns at it."""
    db = PostgresDatabase(address, read_only=read_only)
    try:
        with db.atomic():
            version = _version(db)
            schema.require_known(version, str(address))
            if version < schema.VERSION and read_only:
                raise InputError(
                    f"{address}: the archive is not set up; start `chromd collect` once"
                )
            if version < schema.VERSION:
                _migrate(db, version)
    except BaseException:
        db.close()
        raise
    return cast(Database, db)


def _version(db: PostgresDatabase) -> int:
    if db.execute("SELECT to_regclass('schema_versions') IS NULL").fetchall()[0][0]:
        return 0
    return int(db.execute("SELECT max(version) FROM schema_versions").fetchall()[0][0])


def _migrate(db: PostgresDatabase, version: int) -> None:
    if version == 0:
        db.execute_native("CREATE TABLE schema_versions (version BIGINT PRIMARY KEY)")
        db.execute_native("; ".join(dialect.FUNCTIONS))
    for number in range(version + 1, schema.VERSION + 1):
        for statement in schema.statements(number):
            db.execute_native(dialect.definition(statement))
        db.execute("INSERT INTO schema_versions VALUES (?)", [number])
    # Noisy readings do not compress, and the attempt costs the server time.
    db.execute_native("ALTER TABLE blocks ALTER readings SET STORAGE EXTERNAL")
    db.execute_native(files("chromd.daemon.store.postgres").joinpath("views.sql").read_text())
