import asyncio
import shutil
import sqlite3
from contextlib import closing

import pytest

from chromd.daemon.access import credentials
from chromd.daemon.access.errors import NotLoggedInError
from chromd.daemon.archive import damage
from chromd.daemon.config import load_config
from chromd.daemon.store import runs, switches, tracks, users
from chromd.daemon.store.database import FILE_NAME, reading
from chromd.daemon.store.switches import Switches
from chromd.engine.errors import InputError
from support.archives import changing, command, findings, lab_in, run_ids
from support.scripted import bench_for, ramp, table
from support.waiting import eventually


def start(lab):
    with damage.open_sound_services(load_config(lab.path)):
        return sorted(lab.data_dir.glob("damaged-*"))


def ruin(lab, table_name):
    path = lab.data_dir / FILE_NAME
    with closing(sqlite3.connect(path)) as connection:
        query = "SELECT rootpage FROM sqlite_master WHERE name = ?"
        (page,) = connection.execute(query, [table_name]).fetchone()
    with path.open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(b"\xff" * 4096)


def add_user(lab):
    with changing(lab.data_dir) as db:
        users.save(db, "ann", "Ann", ["analyst"])
        users.set_password(db, "ann", "a hash", temporary=False, history=1)


@pytest.mark.parametrize(
    "harm", [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: bytes(100) + b[100:]]
)
def test_it_is_set_aside_as_it_is_and_never_overwritten(home, harm):
    path = home.data_dir / FILE_NAME
    harmed = harm(path.read_bytes())
    for count in (1, 2):
        path.write_bytes(harmed)
        path.with_name(f"{FILE_NAME}-wal").write_bytes(b"the log")
        folders = start(home)
        assert len(folders) == count
    for folder in folders:
        assert (folder / FILE_NAME).read_bytes() == harmed
        assert (folder / f"{FILE_NAME}-wal").read_bytes() == b"the log"
    assert run_ids(home) == findings(home) == []
    assert start(home) == folders


def test_users_faults_numbers_and_blanks_are_carried_over_and_pumps_wait(home):
    add_user(home)
    blank = run_ids(home)[0]
    home.write("hplc.toml", {"drift": {"mode": "blank", "blank_run": blank}})
    with changing(home.data_dir) as db:
        switches.put(db, "lc", Switches(fault="a leak"))
        numbers = runs.last_numbers(db)
    ruin(home, "outbox")
    assert start(home)
    with reading(home.data_dir) as db:
        assert users.find(db, "ann").roles == ["analyst"]
        assert runs.last_numbers(db) == numbers
        stored = switches.of_all(db)
    assert damage.left_off(stored, "lc", moves=True) == Switches(True, True, "a leak")
    assert damage.left_off(stored, "other", moves=True) == Switches(True, True)
    assert damage.left_off(stored, "detector", moves=False) == Switches()
    assert run_ids(home) == [blank]
    assert findings(home) == []


@pytest.mark.parametrize("lost", ["roles", "passwords", "users"])
def test_a_store_that_lost_its_users_is_not_open_to_all(home, lost):
    add_user(home)
    if lost == "users":
        credentials.mark(home.data_dir)
    ruin(home, lost)
    assert start(home)
    with pytest.raises(NotLoggedInError, match="lost its users"):
        command(home, "runs")


def test_a_newer_store_is_not_damage(home):
    with changing(home.data_dir) as db:
        db.execute("PRAGMA user_version = 999")
    with pytest.raises(InputError, match="newer"):
        start(home)
    assert damage.alarm(home.data_dir) is None


@pytest.mark.parametrize("how", ["deleted", "replaced", "corrupt"])
async def test_damage_while_running_ends_in_a_new_store_with_an_alarm(lab, filled, how):
    lab.add({"adc": table("fid")})
    path = lab.data_dir / FILE_NAME

    def corrupt(db):
        db.execute("PRAGMA writable_schema = ON")
        db.execute("UPDATE sqlite_master SET sql = 'garbage' WHERE name = 'outbox'")
        db.execute("PRAGMA writable_schema = RESET")
        db.execute("SELECT * FROM outbox")

    async def acquire_until_damaged():
        async with bench_for(lab) as bench:
            await bench.send(ramp(0, 50))
            await bench.stored()
            if how == "corrupt":
                bench.controller.services.writer.submit(corrupt)
            else:
                path.unlink()
            if how == "replaced":
                shutil.copy(filled / FILE_NAME, path)
            await asyncio.Event().wait()

    with pytest.raises(damage.ReplacedError):
        await acquire_until_damaged()
    (folder,) = lab.data_dir.glob("damaged-*")
    if how == "replaced":
        assert (folder / FILE_NAME).read_bytes() == (filled / FILE_NAME).read_bytes()
    with reading(folder if how == "corrupt" else folder / "rescued") as db:
        assert tracks.read_signals(db, runs.newest(db)[0].id)[0].values.tolist() == [*range(50)]
    async with bench_for(lab) as bench:
        await bench.send(ramp(0, 5))
        await bench.reaches("running")
        alarms = bench.controller.housekeeping.alarms
        assert folder.name in await eventually(lambda: alarms.get("damaged_store"))
        folder.rename(lab.folder / "kept")
        await eventually(lambda: not alarms)
    assert [run.id[:10] for run in lab.runs()] == ["gc1-000002"]


async def test_a_backup_made_while_acquiring_is_a_sound_store(lab, tmp_path):
    copy = lab_in(tmp_path / "copy")
    copy.data_dir.mkdir()
    async with bench_for(lab.add({"adc": table("fid")})) as bench:
        await bench.send(ramp(0, 10))
        await bench.stored()
        words = ("backup", "-o", copy.data_dir / FILE_NAME)
        backup, sent = asyncio.create_task(asyncio.to_thread(command, lab, *words)), 10
        while not backup.done():
            await bench.send(ramp(sent, sent := sent + 10))
            await bench.stored()
        await backup
    values = copy.values(*copy.runs())
    assert values == list(range(max(len(values), 10)))
    assert findings(copy) == []
