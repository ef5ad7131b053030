import asyncio

import pytest

from chromd.daemon.archive.damage import ReplacedError
from support.scripted import bench_for
from support.waiting import eventually


async def test_the_pump_stops_with_a_damaged_store_and_waits_for_a_person(rig, lab):
    rig.set_up(run_time_s=600, trigger="cycle", restart_after_crash=True)

    async def pump_until_damaged():
        async with bench_for(lab) as bench:
            await eventually(lambda: rig.pump.running)
            bench.controller.services.writer.abandon("a bad page")
            await asyncio.Event().wait()

    with pytest.raises(ReplacedError):
        await pump_until_damaged()
    assert not rig.pump.running
    # The second time, not even the switches can be read.
    (lab.data_dir / "chromd.sqlite").write_bytes(b"garbage" * 1000)
    async with bench_for(lab) as bench:
        await eventually(lambda: lab.logbook("safe_state"))
        await bench.reaches("standby")
        assert not bench.instrument.may_trigger
        assert not rig.pump.running
        await bench.ask("prepare")
        await eventually(lambda: rig.pump.running)
