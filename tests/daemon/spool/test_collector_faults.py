import asyncio
import shutil
from contextlib import closing
from unittest import mock

import pytest

from chromd.daemon.archive import bundle
from chromd.daemon.collector import storing
from chromd.daemon.collector.storing import store_archive
from chromd.daemon.config import MqttConfig
from chromd.daemon.spool import queue
from chromd.daemon.spool.spooler import Spooler
from chromd.daemon.store import runs
from chromd.daemon.store.database import open_for_writing, reading
from chromd.daemon.store.writer import Writer
from support.ramp import Ramp
from support.scripted import bench_for, ramp, table
from support.waiting import eventually, until


def test_a_collector_goes_on_if_another_takes_its_folder_for_a_left_over(lab, broker, central):
    """That happens after a step of the clock."""
    central.start()
    (folder,) = central.data_dir.glob("incoming-*")
    shutil.rmtree(folder)
    with Ramp() as device:
        lab.use(broker, spool=True).add({"adc": device.table}, run_time_s=0.5).start()
        until(central.runs, "a run in the archive")
    central.stop()


async def test_a_collector_that_is_stopped_stores_what_it_had_queued(lab, tmp_path_factory):
    async with bench_for(lab.add({"adc": table("fid")}, run_time_s=60)) as bench:
        await bench.send(ramp(0, 20))
    (run,) = lab.runs()
    folder = tmp_path_factory.mktemp("central")
    with reading(lab.data_dir) as db, (folder / "runs.zip").open("w+b") as file:
        bundle.write(db, [run.id], file, raw=True)
    with closing(open_for_writing(folder)) as db:
        writer = Writer(db)
        task = asyncio.create_task(store_archive(writer, "lab1", folder / "runs.zip"))
        await eventually(lambda: writer._queue)
        task.cancel()
        await asyncio.wait([task])
        writer.close()
        await writer.run()
        assert [each.id for each in runs.newest(db)] == [run.id]


@pytest.mark.parametrize(("quick_s", "sizes"), [(1e9, [2, 4, 8, 1]), (0, [2] + [1] * 13)])
async def test_a_slow_store_is_given_few_runs_to_a_commit(tmp_path, monkeypatch, quick_s, sizes):
    monkeypatch.setattr(storing, "QUICK_COMMIT_S", quick_s)
    with closing(open_for_writing(tmp_path)) as db:
        writer = Writer(db)
        writing = asyncio.create_task(writer.run())
        groups = await storing._commit_in_turns(writer, [lambda db: writer.group] * 15)
        writer.close()
        await writing
    assert [groups.count(group) for group in sorted(set(groups))] == sizes


async def test_a_new_session_goes_on_with_the_same_batch_though_more_runs_wait(tmp_path):
    services, sent = mock.Mock(data_dir=tmp_path), []
    batches = [queue.Batch(["a"], raw=True), queue.Batch(["a", "b"], raw=True)]
    services.reader.read = mock.AsyncMock(side_effect=batches)

    async def lose_the_broker(sender, batch):
        sent.append(batch.run_ids)
        raise ConnectionError

    spooler = Spooler(services, MqttConfig())
    spooler._send = lose_the_broker
    for _ in batches:
        with pytest.raises(ConnectionError):
            await spooler.send(mock.AsyncMock())
    assert sent == [["a"], ["a"]]
