import asyncio

import pytest

from chromd.daemon.postrun import queue
from chromd.daemon.workers.process import NoWorkerError, WorkerDiedError, WorkerProcess
from support.scripted import bench_for, ramp, table
from support.waiting import eventually


@pytest.fixture(autouse=True)
def _quick_retries(monkeypatch):
    monkeypatch.setattr(queue, "FIRST_RETRY_PAUSE_S", 0.001)


def fail_while(condition, error):
    """The bench puts the real method back when it closes."""
    working = WorkerProcess.call

    async def call(self, function):
        await asyncio.sleep(0)
        if condition(function.args[1]):
            raise error
        return await working(self, function)

    WorkerProcess.call = call


async def test_runs_wait_under_an_alarm_for_as_long_as_no_worker_starts(lab):
    attempts = []
    async with bench_for(lab.add({"adc": table("fid")}, run_time_s=1)) as bench:
        alarms = bench.controller.housekeeping.alarms
        fail_while(
            lambda run: attempts.append(run) or len(attempts) < 20 or not lab.logbook("alarm"),
            NoWorkerError("no memory"),
        )
        await bench.send(ramp(0, 11))
        await bench.processed()
        await eventually(lambda: not alarms)
    assert lab.result(lab.runs()[0])
    assert [entry.message for entry in lab.logbook("alarm")] == [
        "runs wait for their processing: no memory"
    ]


async def test_a_run_that_kills_the_worker_is_set_aside_until_the_next_start(lab):
    async with bench_for(lab.add({"adc": table("fid")}, run_time_s=1)) as bench:
        fail_while(lambda run: "000001" in run, WorkerDiedError("killed"))
        await bench.send(ramp(0, 21))
        await bench.processed()
    first, second = lab.runs("complete")
    assert (lab.result(first), len(lab.logbook("processing_failed"))) == (None, 1)
    assert lab.result(second)
    async with bench_for(lab):
        await eventually(lambda: lab.result(first))
