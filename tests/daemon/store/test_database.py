import sqlite3
from contextlib import closing

import pytest

from chromd.daemon.errors import RefusedError
from chromd.daemon.store import runs, schema
from chromd.daemon.store.database import FILE_NAME, open_for_reading, open_for_writing, reading
from chromd.daemon.store.lock import hold_lock
from chromd.engine.errors import InputError


def test_a_new_store_is_versioned_and_durable(tmp_path):
    with closing(open_for_writing(tmp_path)) as db:
        pragmas = [
            db.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("user_version", "journal_mode", "synchronous")
        ]
        assert pragmas == [schema.VERSION, "wal", 2]
        assert len(schema.migrations.applied(db)) == schema.VERSION


@pytest.mark.parametrize("open_store", [open_for_reading, open_for_writing])
@pytest.mark.parametrize(
    "change",
    [
        "PRAGMA user_version = 999",
        "INSERT INTO _sqlite_migrations (migration_set, name) VALUES ('chromd', 'future')",
    ],
)
def test_a_newer_store_is_refused_and_left_alone(tmp_path, open_store, change):
    with closing(open_for_writing(tmp_path)) as db, db.atomic():
        db.execute(change)
    before = (tmp_path / FILE_NAME).read_bytes()
    with pytest.raises(InputError, match=r"newer .* upgrade chromd"):
        open_store(tmp_path)
    assert (tmp_path / FILE_NAME).read_bytes() == before


def test_an_upgrade_under_a_running_daemon_is_no_fault_of_the_input(tmp_path, monkeypatch):
    """A post-run job waits on this kind of error, and is given up on the other."""
    open_for_writing(tmp_path).close()
    monkeypatch.setattr(schema, "VERSION", schema.VERSION + 1)
    with hold_lock(tmp_path), pytest.raises(RefusedError, match="upgraded while its daemon runs"):
        open_for_reading(tmp_path)


def test_a_file_that_is_no_store_is_named(tmp_path):
    (tmp_path / FILE_NAME).write_text("not a database, but long enough to have a header" * 9)
    with pytest.raises(InputError, match=r"chromd\.sqlite: the store is damaged"):
        open_for_reading(tmp_path)


def test_reading_creates_nothing(tmp_path):
    with reading(tmp_path / "data") as db:
        assert runs.newest(db) == []
    assert not (tmp_path / "data").exists()


def test_a_reader_cannot_write_wherever_the_folder_is(tmp_path):
    folder = tmp_path / "odd ?#%20 näme"
    folder.mkdir()
    open_for_writing(folder).close()
    with closing(open_for_reading(folder)) as db, pytest.raises(sqlite3.Error, match="readonly"):
        db.execute("DELETE FROM runs")
