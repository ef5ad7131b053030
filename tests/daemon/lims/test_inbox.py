import asyncio
import os
from base64 import b64encode
from functools import partial
from unittest import mock

import pytest
from typer.testing import CliRunner

from chromd.daemon.cli.app import app
from chromd.daemon.errors import RefusedError
from chromd.daemon.lims import inbox
from chromd.daemon.store import logbook, sequences, tokens, users, worklists
from chromd.daemon.store.database import reading
from chromd.engine import InputError
from support.scripted import bench_for, table
from support.waiting import eventually
from support.worklists import EXAMPLES, sample, sequence, worklist

GOOD = worklist(sequence(sample("a"), sample("b", "<numberOfInj>2</numberOfInj>")))


@pytest.fixture
def folder(lab, monkeypatch):
    """The detector sends nothing, so what is queued stays so."""
    monkeypatch.setattr(inbox, "SHORTEST_POLL_S", 0.02)
    lab.config["lims"] = {"folder": "in", "settle_s": 0, "instruments": {"HPLC": "gc1"}}
    lab.add({"adc": table("fid")}, run_time_s=600, trigger="command")
    (lab.folder / "in").mkdir()
    return lab.folder / "in"


def read(lab, query):
    with reading(lab.data_dir) as db:
        return query(db)


def queued(lab):
    found = read(lab, partial(sequences.newest, count=200))
    return [[item.sample.lims_id for item in each.items] for each in found]


def told(lab, kind):
    return [entry.message for entry in read(lab, logbook.newest) if entry.kind == kind]


def importers(lab):
    query = "SELECT actor, door, origin FROM audit WHERE action = 'worklist_imported'"
    return read(lab, lambda db: db.execute(query).fetchall())


def seen(lab):
    return read(lab, partial(worklists.seen, folder=lab.folder / "in"))


async def put(lab, name, data):
    await eventually(lambda: seen(lab) is not None, "the first look at the folder")
    (lab.folder / "in" / name).write_bytes(data)


async def drop(lab, name, data):
    await put(lab, name, data)
    await eventually(lambda: name in seen(lab), f"{name} to be dealt with")


def send(bench, data, **more):
    arguments = {"file": "w.xml", "content": b64encode(data).decode(), "instrument": None}
    return bench.ask("import_worklist", **arguments | more)


async def test_the_command_checks_queues_and_repeats_only_when_told_to(lab, folder):
    def command(*more):
        words = ["lims", "import", str(EXAMPLES / "worklist.xml"), "-c", str(lab.path), *more]
        return asyncio.to_thread(CliRunner().invoke, app, words, catch_exceptions=False)

    async with bench_for(lab):
        assert "not queued gc1 Soft drinks 3" in " ".join((await command("--check")).stdout.split())
        assert not queued(lab)
        await command()
        with pytest.raises(InputError, match="the same was queued at"):
            await command()
        await command("--again")
    assert queued(lab) == [[None, "00931", "00931"]] * 2


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("<CDSMethod>../outside</CDSMethod>", "in the config's folder"),
        ("<CDSMethod>absent</CDSMethod>", "absent.toml: No such file"),
        ("<CDSInstrument>gc2</CDSInstrument>", "did you mean 'gc1'"),
    ],
)
async def test_one_bad_sequence_keeps_all_from_being_queued(lab, folder, more, message):
    data = worklist(sequence(sample("a")), sequence(sample("b"), more=more))
    async with bench_for(lab) as bench:
        with pytest.raises(InputError, match=f"w.xml: line 5: .*{message}"):
            await send(bench, data)
    assert not queued(lab)


async def test_neither_a_race_nor_an_edit_nor_a_full_queue_lets_vials_in(lab, folder):
    async with bench_for(lab) as bench:
        await asyncio.gather(send(bench, GOOD), send(bench, GOOD), return_exceptions=True)
        with pytest.raises(InputError, match=r"line 4: 'L-b' is in gc1-s\S+ already"):
            await send(bench, GOOD.replace(b"L-a", b"L-c"))
        with pytest.raises(RefusedError, match="more than 100 sequences"):
            await send(bench, worklist(*(sequence(sample(n)) for n in range(100))))
    assert queued(lab) == [["L-a", "L-b", "L-b"]]


async def test_sequences_and_the_note_of_their_file_are_one_transaction(lab, folder):
    statements = []
    async with bench_for(lab) as bench:
        await bench.controller.services.writer.commit(
            lambda db: db.conn.set_trace_callback(statements.append)
        )
        await send(bench, worklist(sequence(sample("a")), sequence(sample("b"))))
    (only,) = (each for each in "\n".join(statements).split("COMMIT") if "INTO sequences" in each)
    assert only.count("INTO sequences") >= 2
    assert "INTO lims_imports" in only


async def test_a_file_is_queued_once_though_the_daemon_stops_before_noting_it(lab, folder):
    async def hang(*arguments):
        await asyncio.Event().wait()

    async with bench_for(lab) as bench:
        await eventually(lambda: seen(lab) is not None)
        with mock.patch.object(inbox.Inbox, "_note", hang):
            await put(lab, "a.xml", GOOD)
            await eventually(lambda: queued(lab))
            await bench.ask("abort_sequence")
    assert seen(lab) == {}
    async with bench_for(lab):
        await drop(lab, os.fsdecode(b"copy\xff.XML"), GOOD)
    assert queued(lab) == [["L-a", "L-b", "L-b"]]
    assert len(told(lab, "worklist_repeated")) == 2
    assert importers(lab) == [("lims", "folder", str(folder))]


async def test_a_bad_file_is_reported_once_and_left_alone_until_it_is_mended(lab, folder):
    bad = GOOD.replace(b">2<", b">two<")
    async with bench_for(lab):
        await drop(lab, "a.xml", bad)
    async with bench_for(lab):
        await drop(lab, "b.xml", worklist(sequence(sample("z"))))
        assert (folder / "a.xml").read_bytes() == bad
        await put(lab, "a.xml", GOOD)
        await eventually(lambda: len(queued(lab)) == 2)
    assert told(lab, "worklist_refused") == [
        "a.xml: line 4: <numberOfInj>: 'two' is not a whole number"
    ]


async def test_a_new_store_queues_what_it_finds_only_once_that_is_touched(lab, folder):
    (folder / "old.xml").write_bytes(GOOD)
    async with bench_for(lab):
        await drop(lab, "new.xml", worklist(sequence(sample("z"))))
        assert queued(lab) == [["L-z"]]
        assert "old.xml" in told(lab, "worklists_passed_over")[0]
        os.utime(folder / "old.xml", (1, 1))
        await eventually(lambda: len(queued(lab)) == 2)


async def test_with_users_a_file_waits_for_the_token_of_one_who_may_queue(lab, folder):
    def grant(db, name, role):
        users.save(db, name, name, [role])
        return tokens.issue(db, name, None, "lims")[1]

    lab.config["lims"]["token_file"] = "token"
    async with bench_for(lab.save()) as bench:
        commit = bench.controller.services.writer.commit
        problem = bench.controller.housekeeping.watches["lims"]
        (lab.folder / "token").write_text(await commit(partial(grant, name="vi", role="viewer")))
        await put(lab, "a.xml", GOOD)
        await eventually(lambda: "lacks the permission 'sequence'" in str(problem()))
        assert not queued(lab)
        secret = await commit(partial(grant, name="olga", role="operator"))
        (lab.folder / "token").write_text(f"{secret}\n")
        await eventually(lambda: queued(lab) and problem() is None)
    assert importers(lab) == [("olga", "folder", str(folder))]
