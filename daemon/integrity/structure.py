"""What SQLite itself can tell of a store: its pages, its schema and its references."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import closing

from sqlite_utils import Database

from chromd.daemon.integrity.findings import Finding
from chromd.daemon.store import schema
from chromd.daemon.store.database import is_postgres

FILE = "the store's file"
MOST_PAGE_FAULTS = 20


def pristine_store() -> Database:
    """A new store, in memory."""
    db = Database(memory=True, execute_plugins=False)
    schema.migrations.apply(db)
    return db


def check_pages(db: Database) -> Iterator[Finding]:
    """SQLite's own check of every page and index."""
    if is_postgres(db):
        return
    for (verdict,) in db.execute(f"PRAGMA integrity_check({MOST_PAGE_FAULTS})").fetchall():
        if verdict != "ok":
            yield Finding("damaged", FILE, " ".join(str(verdict).split()))


def check_schema(db: Database) -> Iterator[Finding]:
    """A lab's own views and indexes change no record, but a trigger could."""
    with closing(pristine_store()) as pristine:
        wanted = _definitions(pristine)
    if is_postgres(db):
        yield from _check_postgres_triggers(
            db, {name for name in wanted if name.startswith("trigger")}
        )
        return
    found = _definitions(db)
    for name in wanted | found:
        if name not in found:
            yield Finding("removed", name)
        elif name not in wanted:
            if name.startswith("trigger"):
                yield Finding("added", name)
        elif found[name] != wanted[name]:
            yield Finding("changed", name, "its definition is not chromd's")


def check_references(db: Database) -> Iterator[Finding]:
    """Rows that refer to one that is not there."""
    if is_postgres(db):
        return
    broken = Counter((row[0], row[2]) for row in db.execute("PRAGMA foreign_key_check"))
    for (table, parent), count in broken.items():
        yield Finding("removed", f"rows of {parent}", f"{count} in {table} refer to them")


def _check_postgres_triggers(db: Database, wanted: set[str]) -> Iterator[Finding]:
    """The server looks after its own pages and references."""
    rows = db.execute(
        "SELECT 'trigger ' || tgname FROM pg_trigger WHERE NOT tgisinternal AND tgenabled != 'D'"
    )
    for name in sorted(wanted - {name for (name,) in rows}):
        yield Finding("removed", name)


def _definitions(db: Database) -> dict[str, str]:
    rows = db.execute(
        "SELECT type, name, sql FROM sqlite_master WHERE sql IS NOT NULL"
        " AND name NOT LIKE 'sqlite%' AND tbl_name != '_sqlite_migrations'"
    )
    return {f"{kind} {name}": sql for kind, name, sql in rows}
