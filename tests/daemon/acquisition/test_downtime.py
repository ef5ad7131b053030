import pytest

from chromd.drivers import DeviceError, Gap
from support.scripted import bench_for, ramp, table
from support.waiting import eventually


def the_downtime(lab):
    """There is one, between the two runs that there are."""
    first, second = lab.runs()
    (entry,) = lab.logbook("downtime")
    assert (entry.details["after_run"], entry.run_id) == (first.id, second.id)
    return entry.details


async def test_a_cycle_tells_of_the_time_without_a_daemon(lab):
    lab.add({"adc": table("fid")}, run_time_s=60)
    for _ in range(2):
        async with bench_for(lab) as bench:
            await bench.send(ramp(0, 5))
    assert the_downtime(lab)["cause"] == "the daemon was not running"
    assert the_downtime(lab)["duration_s"] > 0
    lab.command("verify")


@pytest.mark.parametrize("count", [5, 10], ids=["within a run", "at its end"])
async def test_a_cycle_tells_of_the_time_without_its_detector(lab, count):
    async with bench_for(lab.add({"adc": table("fid")}, run_time_s=1)) as bench:
        await bench.send(ramp(0, count), DeviceError("cable pulled"))
        await eventually(lambda: lab.runs("complete"))
        await bench.send(ramp(0, 1))
    assert the_downtime(lab)["cause"] == "adc: cable pulled"


async def test_a_gap_that_outlasts_a_whole_run_is_told_to_its_end(lab):
    async with bench_for(lab.add({"adc": table("fid")}, run_time_s=2)) as bench:
        await bench.send(ramp(0, 5), Gap("overflow"), ramp(1000, 1005))
    assert (the_downtime(lab)["duration_s"], the_downtime(lab)["cause"]) == (98, "adc: overflow")


async def test_runs_that_join_have_none_even_across_a_gap(lab):
    async with bench_for(lab.add({"adc": table("fid")}, run_time_s=2)) as bench:
        await bench.send(ramp(0, 16), Gap("overflow"), ramp(24, 35), Gap("noise"), ramp(40, 45))
    assert (len(lab.runs()), lab.logbook("downtime")) == (3, [])
