"""Nothing that is done often reads more as the store grows. Work is counted, never timed."""

import asyncio
import io
import re
from collections import Counter
from contextlib import closing, contextmanager

import pytest

from chromd.daemon.archive import bundle
from chromd.daemon.collector import storing
from chromd.daemon.collector.collector import running_collector
from chromd.daemon.config import load_config
from chromd.daemon.controller import open_controller
from chromd.daemon.services import open_services
from chromd.daemon.store import database, runs
from chromd.daemon.store.address import Postgres
from chromd.daemon.store.database import is_postgres, open_for_writing, reading
from chromd.daemon.store.search import Search, matching, recorded_instruments
from chromd.daemon.views.runs import listed
from support.lab import Lab
from support.mosquitto import free_port
from support.stock import RARE_COPIES, Recording, stock_archive, stock_controller

RUNS = 3000
# The copies start an hour apart, in months of 28 days.
EARLY, MIDDLE, LATE = "2010-01-02", "2010-03-01", "2010-05-13T22"
SEARCHES = [
    ({}, 5),
    ({"controller": "rare"}, 5),
    ({"controller": "none"}, 0),
    ({"controller": "lab1", "instrument": "gc1"}, 5),
    ({"instrument": "rare"}, 5),
    ({"instrument": "rare", "state": "complete", "sample_type": "sample"}, 0),
    ({"instrument": "gc1", "until": MIDDLE}, 5),
    ({"state": "aborted"}, 5),
    ({"state": "complete"}, 5),
    ({"sample_type": "blank"}, 5),
    ({"sequence": "rare"}, 5),
    ({"since": LATE}, 2),
    ({"since": EARLY}, 5),
    ({"until": EARLY}, 5),
    ({"since": EARLY, "until": MIDDLE}, 5),
    ({"before": "gc1-000100-copy"}, 5),
    ({"since": EARLY, "before": "gc1-000100-copy"}, 5),
    ({"text": "GC1"}, 5),
]
_ROWS_READ = (
    "SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class"
    " WHERE relnamespace = 'public'::regnamespace"
)


@pytest.fixture
def steps(monkeypatch):
    """By statement, the most steps that SQLite has taken for it, on any connection."""
    most, connect = Counter(), database._connect

    def counting(*arguments):
        db, now = connect(*arguments), {"sql": "", "steps": 0}

        def count():
            now["steps"] += 10
            most[now["sql"]] = max(most[now["sql"]], now["steps"])

        db.conn.set_trace_callback(lambda sql: now.update(sql=sql, steps=0))
        db.conn.set_progress_handler(count, 10)
        return db

    monkeypatch.setattr(database, "_connect", counting)
    return most


def scans(steps):
    """To read a table takes at least three steps for each row."""
    assert steps
    return {sql: count for sql, count in steps.items() if count > RUNS and "sqlite_" not in sql}


@contextmanager
def no_scan(db, steps):
    if is_postgres(db):
        before = db.execute(_ROWS_READ).fetchone()[0]
        yield
        assert db.execute(_ROWS_READ).fetchone()[0] - before < RUNS / 5
    else:
        steps.clear()
        yield
        assert not scans(steps)


@pytest.fixture(scope="module")
def stocked(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("stocked")).save()
    return lab, stock_controller(load_config(lab.path), RUNS)


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def archive(request, stocked, tmp_path_factory):
    lab, run_id = stocked
    store = tmp_path_factory.mktemp("archive")
    if request.param == "postgres":
        store = Postgres(request.getfixturevalue("postgres").new_database(), None)
    stock_archive(store, lab.data_dir, run_id, RUNS)
    return store


def test_the_count_notices_a_scan(archive, steps):
    with reading(archive) as db, pytest.raises(AssertionError), no_scan(db, steps):
        runs.query(db, "WHERE number = 0")


def test_searches_read_only_what_they_list(archive, steps):
    with reading(archive) as db:
        for given, count in SEARCHES:
            with no_scan(db, steps):
                found = [listed(db, run) for run in matching(db, Search(5, **given))]
            assert len(found) == count, given
        with no_scan(db, steps):
            assert recorded_instruments(db) == [("lab1", "gc1"), ("rare", "rare")]


def test_pages_of_a_search_by_date_hold_each_run_once(archive):
    pages, before = [], None
    with reading(archive) as db:
        while page := matching(db, Search(7, instrument="rare", since="2010", before=before)):
            pages, before = page + pages, page[0].id
    assert [run.id for run in pages] == [f"gc1-{n + 1:06d}-copy" for n in range(RARE_COPIES)]


def test_storing_a_run_reads_no_other(archive, lab, steps):
    lab.save().data_dir.mkdir()
    file = io.BytesIO()
    with open_services(load_config(lab.path)) as services:
        # Enough for PostgreSQL to settle on one plan for each statement.
        run_ids = Recording(minutes=1, channels=1).store(services, 15)
        bundle.write(services.writer.connection, run_ids, file)
    with closing(open_for_writing(archive)) as db, db.atomic():
        for run_id in run_ids * 2:
            with no_scan(db, steps):
                assert storing._store(db, bundle.Archive(file), "lab1", run_id)


async def test_a_daemon_starts_and_idles_without_reading_its_runs(lab, ramp, broker, steps):
    lab.config["http"] = {"port": free_port()}
    lab.config["retention"] = {"keep_days": 30}
    lab.use(broker, spool=True, home_assistant=True).add({"adc": ramp.table}, trigger="command")
    config = load_config(lab.path)
    stock_controller(config, RUNS)
    steps.clear()
    awaited = (
        "run_ages WHERE since_s <=",
        "FROM spool WHERE",
        "buffer_blocks WHERE",
        "$.compounds",
    )
    with open_controller(config) as controller:
        async with controller.running(), asyncio.timeout(60):
            await controller.tally.catch_up(controller.services.reader)
            while not all(any(part in sql for sql in list(steps)) for part in awaited):  # noqa: ASYNC110
                await asyncio.sleep(0.05)
    assert not scans(steps)


def test_the_table_of_runs_has_the_newest_hundred(stocked):
    lab, _ = stocked
    done = lab.command("runs")
    assert re.findall(r"gc1-(\d+)-copy", done.stdout) == [f"{n:06d}" for n in range(2900, 3000)]
    assert "--last N lists more" in done.stderr


@pytest.mark.parametrize("central", ["sqlite"], indirect=True)
async def test_a_collector_starts_without_reading_its_runs(central, stocked, steps):
    central.config["daemon"]["data_dir"] = str(stocked[0].data_dir)
    central.save()
    async with running_collector(load_config(central.path)):
        assert not scans(steps)
