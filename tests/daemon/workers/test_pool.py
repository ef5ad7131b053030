import asyncio
import os
import time
from pathlib import Path

import pytest

from chromd.daemon.workers.pool import Workers
from chromd.daemon.workers.process import WorkerDiedError
from chromd.engine import InputError, load_method


async def test_values_and_errors_come_back_and_a_crash_spoils_no_later_call():
    workers = Workers()
    reaping = asyncio.create_task(workers.run())
    pid = await workers.call(os.getpid)
    assert pid != os.getpid()
    with pytest.raises(InputError, match="No such file"):
        await workers.call(load_method, Path("missing.toml"))
    assert await workers.call(print, "not an answer") is None
    assert await workers.call(os.getpid) == pid
    with pytest.raises(WorkerDiedError, match="status 7"):
        await workers.call(os._exit, 7)
    assert await workers.call(abs, -1) == 1
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(workers.call(time.sleep, 600), 0.1)
    assert await workers.call(abs, -2) == 2
    reaping.cancel()
    await asyncio.wait([reaping])


async def test_slow_calls_leave_a_worker_to_the_rest():
    workers = Workers()
    tasks = [asyncio.create_task(workers.run())]
    tasks += [asyncio.create_task(workers.call_slow(time.sleep, 600)) for _ in range(workers.size)]
    await asyncio.sleep(0)
    assert await asyncio.wait_for(workers.call(abs, -1), 60) == 1
    for task in reversed(tasks):
        task.cancel()
        await asyncio.wait([task])
