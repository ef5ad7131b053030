import sqlite3
import time
from contextlib import closing
from datetime import UTC, datetime

import numpy as np
import pytest

from chromd.daemon.errors import RefusedError
from chromd.drivers import Gap
from chromd.engine import InputError
from support.scripted import bench_for, ramp, table
from support.waiting import eventually


def at(unix_s):
    return datetime.fromtimestamp(unix_s, UTC)


async def test_a_run_is_cut_across_the_buffer_a_gap_and_another_run(lab):
    async with bench_for(lab.add({"adc": table("fid")}, run_time_s=1, trigger="command")) as bench:
        await bench.send(ramp(0, 30))
        await bench.ask("start")
        await bench.send(ramp(30, 50), Gap("noise"), ramp(55, 1000))
        await bench.stored()
        with closing(sqlite3.connect(lab.data_dir / "chromd.sqlite")) as db, db:
            # As if the samples had come in real time, from 200 s ago.
            began = time.time() - 200
            db.execute(
                "UPDATE buffer_blocks SET received_unix_s = ? + last_s"
                " + (SELECT zero_s FROM tracks WHERE id = track_id)",
                [began],
            )
        cut = await bench.ask("cut", start=at(began + 1.95), duration_min=0.1, sample={"name": "x"})
        await eventually(lambda: lab.result(cut))
        with pytest.raises(InputError, match="holds nothing"):
            await bench.ask("cut", start=at(began - 1000))
        with pytest.raises(RefusedError, match="not ended yet"):
            await bench.ask("cut", start=at(time.time()), duration_min=5)
    run = lab.runs()[-1]
    (signal,) = lab.signals(run)
    assert signal.values.tolist() == [*range(20, 50), *range(55, 80)]
    np.testing.assert_allclose(signal.time_min * 60, signal.values / 10 - 1.95, atol=1e-4)
    assert [(round(g.start_min * 60, 2), g.cause) for g in run.gaps] == [(2.95, "noise")]
    assert (run.trigger, run.sample.name) == ("cut", "x")
