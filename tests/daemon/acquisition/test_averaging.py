from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from chromd.daemon.acquisition.averaging import Averager
from chromd.drivers import Gap, Samples
from support.scripted import bench_for, ramp, table


@given(st.sets(st.integers(1, 99)))
def test_bins_are_the_same_however_samples_come(cuts):
    averager, edges = Averager(2), [0, *sorted(cuts), 100]
    blocks = [averager.push(ramp(a, b)) for a, b in pairwise(edges)]
    blocks = [block for block in [*blocks, averager.flush()] if block]
    middles = np.arange(2, 100, 5)
    np.testing.assert_allclose(np.concatenate([b.values[:, 0] for b in blocks]), middles)
    np.testing.assert_allclose(np.concatenate([b.time_s for b in blocks]), middles / 10)


def test_a_bin_with_an_overload_has_no_reading():
    values = np.array([[1.0], [np.nan], [1.0], [3.0], [5.0]])
    means = Averager(5).push(Samples(np.arange(5) / 10, values))
    np.testing.assert_equal(means.values[:, 0], [np.nan, 2.0])


async def test_a_run_is_stored_at_the_methods_rate_and_no_bin_spans_a_gap(lab):
    method = {"acquisition": {"run_time_min": 2 / 60, "rate_hz": 2}}
    async with bench_for(lab.add({"adc": table("fid")}, method=method)) as bench:
        await bench.send(ramp(0, 8), Gap("noise"), ramp(12, 21))
    run = lab.runs()[0]
    assert lab.values(run) == [2, 6, 13, 17]
    assert len(run.gaps) == 1
