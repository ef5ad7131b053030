import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chromd.daemon.automation.edges import Debouncer
from chromd.drivers import DeviceError, Samples
from support.scripted import bench_for, ramp, table


def rises(pattern, cuts=()):
    active, debouncer = np.array([c == "#" for c in pattern]), Debouncer(3, 1)
    parts = [part for part in np.split(np.arange(active.size), sorted(cuts)) if part.size]
    return [edge for part in parts for edge in debouncer.rises(part * 1.0, active[part])]


@pytest.mark.parametrize(
    ("pattern", "edges"),
    [
        ("...###...", [3]),
        ("...#.#.####.#.#...", [3]),
        ("...##....###", [9]),
        ("#####...###", [8]),
        ("...###..###...###", [3, 14]),
        ("...#.#.#.#...", []),
    ],
)
def test_an_edge_is_the_first_sample_of_a_closure_that_lasts(pattern, edges):
    assert rises(pattern) == edges


@given(st.text(".#", min_size=1, max_size=60), st.sets(st.integers(1, 59)))
def test_edges_are_the_same_however_samples_come(pattern, cuts):
    assert rises(pattern, cuts) == rises(pattern)


def with_contact(start, stop, closed):
    samples = ramp(start, stop)
    is_open = ~np.isin(np.arange(start, stop), closed)
    return Samples(samples.time_s, samples.values, (is_open * 2 + 1).astype(np.uint16))


@pytest.mark.parametrize("block", [1, 4, 100])
async def test_time_zero_is_the_sample_at_which_the_contact_first_closed(lab, block):
    trigger = {"kind": "contact", "input": 1, "debounce_ms": 300}
    closed = [7, 9, 10, 11, 12, 18, 19, 20, 27, 28, 29, 60, 61, 62]
    async with bench_for(lab.add({"adc": table("fid")}, run_time_s=2, trigger=trigger)) as bench:
        await bench.send(*(with_contact(i, i + block, closed) for i in range(0, 100, block)))
    runs = lab.runs()
    assert [lab.values(run) for run in runs] == [list(range(n, n + 20)) for n in (7, 27, 60)]
    assert [lab.signals(run)[0].time_min[0] for run in runs] == [0, 0, 0]
    assert "a contact trigger came during the run" in lab.result(runs[0])["warnings"]


async def test_a_contact_that_closed_while_its_device_was_lost_starts_nothing(lab):
    trigger = {"kind": "contact", "input": 1}
    async with bench_for(lab.add({"adc": table("fid")}, trigger=trigger)) as bench:
        await bench.send(with_contact(0, 5, []), DeviceError("lost"), with_contact(0, 5, range(5)))
    assert lab.runs() == []


async def test_a_threshold_run_begins_before_the_crossing(lab):
    trigger = {"kind": "threshold", "channel": "fid", "level": 24.5, "pre_trigger_s": 1}
    async with bench_for(lab.add({"adc": table("fid")}, run_time_s=2, trigger=trigger)) as bench:
        await bench.send(*(ramp(i, i + 4) for i in range(0, 60, 4)))
    assert [lab.values(run) for run in lab.runs()] == [list(range(15, 35))]
