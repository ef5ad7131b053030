"""The queue's tables, Procrastinate's among them. Whoever needs them first makes them."""

from __future__ import annotations

from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, cast

from sqlite_utils import Database

from chromd.daemon.config import Config
from chromd.daemon.store.address import Postgres
from chromd.engine.errors import InputError

if TYPE_CHECKING:
    from chromd.daemon.store.postgres.connection import PostgresDatabase


def require_postgres(config: Config) -> Postgres:
    """The archive's address, if it can hold a queue."""
    if not isinstance(config.store, Postgres):
        raise InputError(
            f"{config.path}: workers need an archive in PostgreSQL, and this store is SQLite; "
            "set url under [archive], or use `chromd reprocess` without --queue"
        )
    return config.store


def exists(db: Database) -> bool:
    """False until a worker has started or a batch was queued."""
    return bool(db.execute("SELECT to_regclass('queue_migrations') IS NOT NULL").fetchone()[0])


def set_up(db: Database) -> None:
    """Create or migrate, as a change of the writer, whose lock makes machines take turns."""
    try:
        from procrastinate.schema import SchemaManager
    except ImportError:
        raise InputError("workers need chromd's extra; install it as '.[postgres]'") from None

    run = cast("PostgresDatabase", db).execute_native
    is_new = not exists(db)
    if is_new:
        run(SchemaManager.get_schema())
        run(files("chromd.daemon.distributed").joinpath("tables.sql").read_text())
        run("CREATE TABLE queue_migrations (name TEXT PRIMARY KEY)")
    applied = {name for (name,) in db.execute("SELECT name FROM queue_migrations")}
    for path in sorted(Path(SchemaManager.get_migrations_path()).glob("*.sql")):
        if path.name not in applied:
            # A new schema is what all of its release's migrations lead to.
            if not is_new:
                run(path.read_text(encoding="utf-8"))
            db.execute("INSERT INTO queue_migrations VALUES (?)", [path.name])
