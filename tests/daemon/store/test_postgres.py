"""The store's one set of queries, on PostgreSQL."""

import asyncio
import json
import sqlite3
from contextlib import closing
from dataclasses import replace

import psycopg
import pytest

from chromd.daemon import reporting
from chromd.daemon.archive import files
from chromd.daemon.archive.importing import import_run
from chromd.daemon.config import load_config
from chromd.daemon.integrity.verification import verify
from chromd.daemon.operations import Caller, Context, perform
from chromd.daemon.services import open_services
from chromd.daemon.store import audit, logbook
from chromd.daemon.store.address import Postgres
from chromd.daemon.store.database import open_for_writing, reading
from chromd.engine import InputError
from support.lab import PASSWORD, Lab
from support.web import with_assay

RUN = "hplc-000005"


@pytest.fixture
def twins(lab, postgres, tmp_path_factory):
    """A lab with the assay in SQLite, and one with a copy of it in PostgreSQL."""
    with_assay(lab.save())
    central = Lab(tmp_path_factory.mktemp("central"))
    central.config["archive"] = {"url": postgres.new_database()}
    central.save().data_dir.mkdir()
    ids = [run.id for run in lab.runs()]
    files.write(lab.data_dir, ids, lab.folder / "all.zip")
    with (
        closing(open_for_writing(load_config(central.path).store)) as db,
        files.open_archive(lab.folder / "all.zip") as archive,
        db.atomic(),
    ):
        for outcome in ("restored", "unchanged"):
            assert {import_run(db, archive, run_id, "test") for run_id in ids} == {outcome}
    return lab, central


async def answers(lab, requests):
    with open_services(load_config(lab.path)) as services:
        async with services.running():
            context = Context(Caller("ann", "test"), services)
            return [await perform(context, name, arguments) for name, arguments in requests]


async def test_the_dashboard_reads_the_same_from_either(twins):
    requests = [
        ("list_runs", {}),
        ("list_runs", {"text": "COLA", "sample_type": "sample", "limit": 1}),
        ("show_run", {"run": RUN}),
        ("show_result", {"run": "last"}),
        ("run_signals", {"run": RUN}),
        ("trends", {"instrument": "hplc"}),
        ("logbook", {}),
    ]
    in_sqlite, in_postgres = await asyncio.gather(*(answers(lab, requests) for lab in twins))
    assert in_postgres == in_sqlite
    assert all(in_postgres)


def test_commands_and_reports_work_on_a_collectors_file(twins):
    lab, central = twins
    assert central.json("runs") == lab.json("runs")
    central.command("verify", "--recompute")
    with reading(load_config(central.path).store) as db:
        assert b"caffeine" in reporting.sequence_report(db, "last", "csv")


def test_records_are_final_and_tampering_is_named(twins):
    store = load_config(twins[1].path).store
    with psycopg.connect(store.url, autocommit=True) as intruder:
        change = "UPDATE results SET document = replace(document, 'caffeine', 'cocaine')"
        with pytest.raises(psycopg.IntegrityError, match="only ever added"):
            intruder.execute(change)
        intruder.execute(f"ALTER TABLE results DISABLE TRIGGER results_are_final; {change}")
    findings = " ".join(map(str, verify(store).findings))
    assert "trigger results_are_final" in findings
    assert RUN in findings


async def test_users_log_in(twins):
    user = {"name": "ann", "full_name": "Ann", "roles": ["administrator"], "password": PASSWORD}
    login = {"user": "ann", "password": PASSWORD}
    _, session = await answers(twins[1], [("add_user", user), ("login", login)])
    assert session.token
    assert verify(load_config(twins[1].path).store).passed


def test_any_text_comes_back_and_a_lost_connection_is_made_again(postgres):
    store = Postgres(postgres.new_database())
    entry = logbook.Entry("note", "a\0b\U0010ffff0 100% ? :x '", details={"k": "\0"})
    with closing(open_for_writing(store)) as db:
        with pytest.raises(sqlite3.OperationalError), db.atomic():  # noqa: PT012
            logbook.add(db, replace(entry, message="lost"))
            db.execute("SELECT pg_terminate_backend(pg_backend_pid())")
        with db.atomic():
            logbook.add(db, entry)
            audit.record(db, "noted", entry.message, new=json.dumps(entry.details))
    with reading(store) as db:
        assert logbook.newest(db) == [entry]
    assert verify(store).findings == []


def test_a_newer_or_missing_schema_is_refused(postgres):
    store = Postgres(postgres.new_database().replace("chromd@", "chromd:secret@"))
    with pytest.raises(InputError, match="not set up"), reading(store):
        pass
    with closing(open_for_writing(store)) as db, db.atomic():
        db.execute("INSERT INTO schema_versions VALUES (999)")
    with pytest.raises(InputError, match="newer") as refusal:
        open_for_writing(store)
    assert "secret" not in str(refusal.value)
