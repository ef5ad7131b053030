import asyncio
import shutil
from contextlib import closing

from chromd.daemon.archive import bundle
from chromd.daemon.collector.storing import store_archive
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
        storing = asyncio.create_task(store_archive(writer, "lab1", folder / "runs.zip"))
        await eventually(lambda: writer._queue)
        storing.cancel()
        await asyncio.wait([storing])
        writer.close()
        await writer.run()
        assert [each.id for each in runs.newest(db)] == [run.id]
