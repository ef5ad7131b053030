"""What a new store takes over from a damaged one, as far as it can be read."""

from __future__ import annotations

import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from sqlite_utils import Database

from chromd.daemon.access import credentials
from chromd.daemon.acquisition.method_file import read_method_text
from chromd.daemon.archive import bundle
from chromd.daemon.archive.deletion import blanks_named
from chromd.daemon.archive.importing import import_run
from chromd.daemon.config import Config
from chromd.daemon.errors import RefusedError
from chromd.daemon.integrity import accounts
from chromd.daemon.store import audit, logbook, runs, switches, users
from chromd.daemon.store.database import FILE_NAME
from chromd.daemon.store.logbook import Entry, Level
from chromd.daemon.store.switches import Switches
from chromd.engine.errors import InputError

# No instrument has this name. Its row stands for those whose switches are not known.
ANY_INSTRUMENT = "*"
# Each group comes over whole or not at all: users with other roles than they had would be worse
# than none. The rest keeps numbers from being given, and files from being taken, twice.
ACCESS = ("roles", "users", "passwords", "tokens")
GROUPS = (ACCESS, ("run_numbers",), ("imports",), ("lims_imports",), ("lims_folders", "lims_files"))
UNREADABLE = (sqlite3.Error, InputError, RefusedError, LookupError, ValueError, TypeError, OSError)


def furnish(
    new: Database, config: Config, connection: Database | None, cause: str, folder: Path
) -> None:
    """Fill a new store, and begin its trail with why it was made."""
    switches.put(new, ANY_INSTRUMENT, Switches(is_on=True, held=True))
    with _opened(config.daemon.data_dir, connection) as old:
        with suppress(*UNREADABLE):
            if users.exist(old):
                credentials.mark(config.daemon.data_dir)
        with suppress(*UNREADABLE):
            for name, last in switches.of_all(old).items():
                switches.put(new, name, Switches(is_on=True, held=True, fault=last.fault))
        carried = [table for group in GROUPS if _carry(old, new, group) for table in group]
        for instrument in config.instruments.values():
            with suppress(*UNREADABLE):
                for blank in blanks_named(read_method_text(config, instrument.method).text):
                    _carry_run(old, new, blank, folder)
    details = {"cause": cause, "folder": folder.name, "carried": carried}
    audit.record(new, "store_replaced", folder.name, new=details)
    message = f"{cause}; it was set aside in {folder}, and this store begun"
    logbook.add(new, Entry("store_replaced", message, Level.ERROR, details=details))


@contextmanager
def _opened(data_dir: Path, connection: Database | None) -> Iterator[Database]:
    """The old store or, if it cannot even be opened, one with no tables."""
    path = data_dir / FILE_NAME
    with ExitStack() as stack:
        with suppress(sqlite3.Error, OSError):
            if connection is None and path.stat().st_size:
                address = f"{path.absolute().as_uri()}?mode=ro"
                old = stack.enter_context(closing(sqlite3.connect(address, uri=True)))
                # Has SQLite read what it can of a file that is shorter than its header says.
                old.execute("PRAGMA writable_schema = ON")
                connection = Database(old, execute_plugins=False)
        yield connection or stack.enter_context(closing(Database(memory=True)))


def _carry(old: Database, new: Database, group: tuple[str, ...]) -> bool:
    with suppress(*UNREADABLE), new.atomic():
        for table in group:
            columns = list(new.table(table).columns_dict)
            rows = old.execute(f"SELECT {', '.join(columns)} FROM {table}").fetchall()
            new.execute(f"DELETE FROM {table}")
            marks = ", ".join("?" * len(columns))
            new.conn.executemany(f"INSERT INTO {table} VALUES ({marks})", rows)
        if group is ACCESS:
            _account_for_access(new)
        return True
    return False


def _account_for_access(db: Database) -> None:
    """The new trail has to tell of each user, as ``verify`` expects it to."""
    users.every(db)
    actions = ("user_added", "role_added", "password_set", "token_created")
    for action, query in zip(actions, accounts.QUERIES, strict=True):
        for name, row in accounts.rows(db, query).items():
            subject = name.removeprefix("password of ")
            audit.record(db, action, subject, new=row, reason="carried over from a damaged store")


def _carry_run(old: Database, new: Database, name: str, folder: Path) -> None:
    """No instrument could start without the blank that its method subtracts."""
    run_id = runs.find(old, name).id
    with tempfile.TemporaryFile(dir=folder.parent) as file, new.atomic():
        bundle.write(old, [run_id], file)
        import_run(new, bundle.Archive(file), run_id, folder.name)
