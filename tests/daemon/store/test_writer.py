import asyncio
import sqlite3
from contextlib import closing

import pytest

from chromd.daemon.store import outbox
from chromd.daemon.store import writer as writer_module
from chromd.daemon.store.database import FILE_NAME, open_for_writing, reading
from chromd.daemon.store.writer import Writer
from support.waiting import eventually


@pytest.fixture
async def writer(tmp_path):
    with closing(open_for_writing(tmp_path)) as db:
        db.execute("PRAGMA busy_timeout = 10")
        writer = Writer(db)
        task = asyncio.create_task(writer.run())
        yield writer
        writer.close()
        await task


def put(topic):
    return lambda db: outbox.put(db, topic, "{}")


def topics(folder):
    with reading(folder) as db:
        return [message.topic for message in outbox.after(db, 0, 100)]


async def test_a_callback_comes_only_after_its_change_can_be_read(writer, tmp_path):
    seen = []
    writer.submit(put("a"), then=lambda: seen.append(topics(tmp_path)))
    await writer.flush()
    assert seen == [["a"]]


async def test_a_faulty_change_is_undone_whole_and_spares_its_group(writer, tmp_path):
    def faulty(db):
        put("half")(db)
        db.execute("INSERT INTO jobs (kind) VALUES (NULL)")

    writer.submit(put("a"))
    with pytest.raises(sqlite3.IntegrityError):
        await writer.commit(faulty)
    await writer.commit(put("b"))
    assert topics(tmp_path) == ["a", "b"]


async def test_changes_wait_in_order_while_the_store_refuses(writer, tmp_path, monkeypatch):
    monkeypatch.setattr(writer_module, "RETRY_INTERVAL_S", 0.01)
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as other:
        other.execute("BEGIN IMMEDIATE")
        writer.submit(put("a"))
        await eventually(lambda: writer.fault)
        writer.submit(put("b"))
    await writer.flush()
    assert (topics(tmp_path), writer.fault) == (["a", "b"], None)


async def test_numbers_go_on_after_the_outbox_was_emptied(writer):
    writer.submit(put("a"))
    writer.submit(lambda db: outbox.remove_through(db, 1))
    writer.submit(put("b"))
    assert [m.seq for m in await writer.commit(lambda db: outbox.after(db, 0, 9))] == [2]
    assert await writer.commit(outbox.backlog) == 1
