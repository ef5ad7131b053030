import asyncio
from contextlib import asynccontextmanager
from dataclasses import replace

import pytest

from chromd.daemon.archive import ages
from chromd.daemon.archive.retention import DAY_S, Retention
from chromd.daemon.config import load_config
from chromd.daemon.errors import RefusedError
from chromd.daemon.services import open_services
from chromd.daemon.store import audit, jobs
from chromd.daemon.store.database import FILE_NAME, reading
from support.archives import changing, command, findings, outcomes, revise, run_ids
from support.assay import METHOD
from support.scripted import bench_for
from support.waiting import eventually

ALL = ("--since", "2000-01-01")


def size(lab):
    return (lab.data_dir / FILE_NAME).stat().st_size


@asynccontextmanager
async def retaining(lab, **rules):
    lab.config["retention"] = rules
    with open_services(load_config(lab.save().path)) as services:
        async with services.running():
            yield Retention(services)


def test_only_the_version_that_is_archived_is_deleted_and_it_comes_back(home, tmp_path):
    before = run_ids(home)
    middle = before[3]
    with pytest.raises(RefusedError, match="not archived"):
        command(home, "delete", middle)
    command(home, "archive", *ALL, "-o", tmp_path / "old.zip")
    revise(home, middle)
    with pytest.raises(RefusedError, match=f"nothing was deleted.*{middle}.*current version"):
        command(home, "delete", *ALL)
    command(home, "archive", middle, "-o", tmp_path / "new.zip")
    assert outcomes(home, "delete", middle, "--reason", "room") == ["deleted"]
    assert middle not in run_ids(home)
    assert findings(home) == []
    with reading(home.data_dir) as db:
        (entry,) = audit.entries(db, "action = 'run_deleted'")
    assert (entry.run_id, entry.reason) == (middle, "room")
    assert "new.zip" in entry.new
    assert outcomes(home, "restore", tmp_path / "new.zip") == ["restored"]
    assert run_ids(home) == before
    assert findings(home) == []
    assert outcomes(home, "delete", middle) == ["deleted"]


def test_a_deleted_run_does_not_come_back_without_its_later_revisions(home, tmp_path):
    last = run_ids(home)[-1]
    command(home, "archive", last, "-o", tmp_path / "old.zip")
    revise(home, last)
    command(home, "archive", last, "-o", tmp_path / "new.zip")
    command(home, "delete", last)
    with pytest.raises(RefusedError, match=r"older than the run that was deleted.*new\.zip"):
        command(home, "restore", tmp_path / "old.zip")


def test_the_file_shrinks(home, tmp_path):
    with reading(home.data_dir) as db:
        (raw,) = db.execute("SELECT sum(length(times) + length(readings)) FROM blocks").fetchone()
    before = size(home)
    command(home, "archive", *ALL, "-o", tmp_path / "a.zip")
    command(home, "delete", *ALL)
    assert size(home) < before - 0.9 * raw
    assert findings(home) == []


def test_what_is_still_needed_stays(home, tmp_path):
    first, second, third, *_, last = run_ids(home)
    names_blank = f'[drift]\nmode = "blank"\nblank_run = "{second}"\n'
    revise(home, last, method=replace(METHOD, text=names_blank))
    home.write("hplc.toml", {"suitability": {"blank_run": first[:-2]}})
    with changing(home.data_dir) as db:
        jobs.add(db, "hplc", third, jobs.Kind.DELIVER_RUN)
    command(home, "archive", *ALL, "-o", tmp_path / "a.zip")
    for run_id, why in [(first, "method of hplc"), (second, f"run {last}"), (third, "reports")]:
        with pytest.raises(RefusedError, match=why):
            command(home, "delete", run_id)
    assert outcomes(home, "delete", second, last) == ["deleted", "deleted"]


async def test_age_deletes_only_what_is_archived_and_tells_of_the_rest(home, tmp_path):
    *others, last = run_ids(home)
    await asyncio.to_thread(command, home, "archive", last, "-o", tmp_path / "a.zip")
    async with retaining(home, keep_days=30) as retention:
        assert await retention.apply() is None
        assert run_ids(home) == [*others, last]
        with changing(home.data_dir) as db:
            ages.advance(db, 0, 31 * DAY_S)
        assert "not archived" in await retention.apply()
    assert run_ids(home) == others
    assert findings(home) == []


@pytest.mark.parametrize("step_days", [-20_000, 8, 3650])
async def test_a_step_of_the_clock_ages_nothing(home, tmp_path, monkeypatch, step_days):
    before = run_ids(home)
    for now_s in (2e9, 2e9 + step_days * DAY_S, 2e9):
        async with retaining(home, keep_days=1, folder=str(tmp_path)) as retention:
            for wall_s in (now_s, now_s + 1000 * DAY_S, now_s):
                monkeypatch.setattr("time.time", lambda wall_s=wall_s: wall_s)
                assert await retention.apply() is None
    assert run_ids(home) == before


def test_a_weekend_switched_off_counts(away):
    with changing(away.data_dir) as db:
        assert ages.advance(db, 2e9, None) == 0
        assert ages.advance(db, 2e9 + 3 * DAY_S, None) == 3 * DAY_S


async def test_size_archives_and_deletes_the_oldest_and_no_more(home, away):
    before, limit = run_ids(home), size(home) - 100_000
    async with retaining(home, max_store_mb=limit / 1e6, folder="old") as retention:
        assert "is no folder" in await retention.apply()
        (home.folder / "old").mkdir()
        assert await retention.apply() is None
    left, archives = run_ids(home), sorted((home.folder / "old").iterdir())
    assert 0 < len(left) < len(before)
    assert size(home) <= limit
    for archive in archives:
        await asyncio.to_thread(command, away, "restore", archive)
    # The first is the blank of those that stay.
    assert [left[0], *run_ids(away), *left[1:]] == before
    assert findings(home) == findings(away) == []


async def test_an_alarm_says_that_nothing_may_be_deleted(home):
    home.config["retention"] = {"max_store_mb": 0.01}
    async with bench_for(home.save()) as bench:
        alarm = await eventually(lambda: bench.controller.status().alarms.get("retention"))
    assert "no run may be deleted" in alarm
