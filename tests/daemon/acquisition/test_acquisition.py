import numpy as np
import pytest

from chromd.daemon.automation import commands
from chromd.daemon.errors import RefusedError
from chromd.daemon.status import instrument_status
from chromd.daemon.store import writer
from chromd.drivers import Condition, DeviceError, Gap, Samples
from support.scripted import bench_for, ramp, table
from support.waiting import eventually


def spans_s(run):
    return [(round(g.start_min * 60, 6), round(g.end_min * 60, 6), g.cause) for g in run.gaps]


@pytest.mark.parametrize("block", [1, 7, 20, 65])
async def test_back_to_back_runs_share_out_every_sample_however_it_arrives(lab, block):
    async with bench_for(lab.add({"adc": table("fid")}, run_time_s=2)) as bench:
        await bench.send(*(ramp(i, min(i + block, 65)) for i in range(0, 65, block)))
    runs = lab.runs()
    assert [run.state for run in runs] == ["complete"] * 3 + ["interrupted"]
    assert [lab.values(run) for run in runs] == [
        list(range(start, min(start + 20, 65))) for start in (0, 20, 40, 60)
    ]
    for run in runs[:3]:
        assert run.gaps == []
        assert lab.signals(run)[0].time_min.tolist() == (np.arange(20) / 10 / 60).tolist()


async def test_a_run_time_that_is_no_whole_number_of_samples_does_not_slip(lab):
    async with bench_for(lab.add({"adc": table("fid")}, run_time_s=1.05)) as bench:
        await bench.send(ramp(0, 43))
    runs = lab.runs("complete")
    assert [len(lab.values(run)) for run in runs] == [11, 10, 11, 10]
    assert lab.signals(runs[1])[0].time_min[0] * 60 == pytest.approx(0.05)


async def test_a_second_device_loses_no_sample_between_runs(lab):
    async with bench_for(lab.add({"a": table("fid"), "b": table("tcd")}, run_time_s=2)) as bench:
        await bench.send(ramp(0, 1), to="tcd")
        for start in range(0, 70, 5):
            await bench.send(ramp(start, start + 5))
            await bench.send(ramp(start + 1, start + 6), to="tcd")
    second = np.concatenate([lab.signals(run)[1].values for run in lab.runs()])
    assert second.tolist() in (list(range(71)), list(range(1, 71)))


async def test_a_gap_keeps_its_length_and_is_split_at_the_end_of_a_run(lab):
    async with bench_for(lab.add({"adc": table("fid")}, run_time_s=2)) as bench:
        await bench.send(ramp(0, 5), Gap("noise"), ramp(8, 16), Gap("overflow"), ramp(24, 41))
    first, second = lab.runs("complete")
    assert spans_s(first) == [(0.4, 0.8, "noise"), (1.5, 2.0, "overflow")]
    assert spans_s(second) == [(0.0, 0.4, "overflow")]
    signal = lab.signals(second)[0]
    np.testing.assert_allclose(signal.time_min * 600, signal.values - 20)
    assert (
        "adc: 2 gaps of 0.90 s from 0.01 min on: noise; overflow" in lab.result(first)["warnings"]
    )


async def test_a_jump_longer_than_a_run_leaves_no_empty_run(lab):
    async with bench_for(lab.add({"adc": table("fid")}, run_time_s=2)) as bench:
        await bench.send(ramp(0, 5), Gap("overflow"), ramp(1000, 1005))
    assert [lab.values(run) for run in lab.runs()] == [[0, 1, 2, 3, 4], list(range(1000, 1005))]


async def test_an_overload_is_a_gap_in_its_channel_alone(lab):
    samples = ramp(0, 21, columns=2)
    samples.values[[3, 4, 5, 6, 12], 1] = np.nan
    parts = [Samples(samples.time_s[p], samples.values[p]) for p in (slice(5), slice(5, None))]
    async with bench_for(lab.add({"adc": table("fid", "tcd")}, run_time_s=2)) as bench:
        await bench.send(*parts)
    run = lab.runs()[0]
    fid, tcd = lab.signals(run)
    assert (fid.values.size, fid.gaps_min, tcd.values.size) == (20, (), 15)
    np.testing.assert_allclose(np.array(tcd.gaps_min) * 60, [(0.2, 0.7), (1.1, 1.3)])


async def test_a_lost_device_leaves_a_gap_and_the_run_goes_on(lab):
    async with bench_for(lab.add({"adc": table("fid")}, run_time_s=600)) as bench:
        await bench.send(ramp(0, 10), DeviceError("cable pulled"))
        status = instrument_status(bench.instrument)
        assert (status.state, status.reason) == ("running", "adc: cable pulled")
        await bench.send(ramp(0, 10))
        assert instrument_status(bench.instrument).reason is None
    (run,) = lab.runs()
    (gap,) = run.gaps
    time_min = lab.signals(run)[0].time_min
    assert (gap.start_min, gap.end_min, gap.cause) == (time_min[9], time_min[10], "cable pulled")
    assert "adc: cable pulled" in lab.result(run)["warnings"]


async def test_a_run_ends_on_time_without_its_device_and_the_cycle_waits_for_it(lab):
    async with bench_for(lab.add({"adc": table("fid")}, run_time_s=1)) as bench:
        await bench.send(ramp(0, 5), DeviceError("cable pulled"))
        await eventually(lambda: lab.runs("complete"))
        assert bench.instrument.facts.state == "not_ready"
        await bench.send(ramp(0, 3))
    first, second = lab.runs()
    assert spans_s(first) == [(0.4, 1.0, "cable pulled")]
    assert (second.gaps, lab.signals(second)[0].time_min[0]) == ([], 0)


async def test_a_device_that_stops_after_the_last_sample_leaves_the_run_clean(lab):
    async with bench_for(lab.add({"adc": table("fid")}, run_time_s=2)) as bench:
        await bench.send(ramp(0, 20), DeviceError("silent"))
    (run,) = lab.runs()
    assert (run.state, run.gaps) == ("complete", [])
    assert not any("silent" in warning for warning in lab.result(run)["warnings"])


async def test_a_lasting_fault_warns_every_run_that_it_touches(lab):
    async with bench_for(lab.add({"adc": table("fid")}, run_time_s=1)) as bench:
        await bench.send(ramp(0, 15), Condition("rate", "too fast"), ramp(15, 25))
        assert instrument_status(bench.instrument).reason == "adc: too fast"
        await bench.send(Condition("rate", None), ramp(25, 41))
    warned = ["adc: too fast" in lab.result(run)["warnings"] for run in lab.runs("complete")]
    assert warned == [False, True, True, False]


@pytest.mark.parametrize(
    "fault", [ZeroDivisionError("oops"), ramp(3, 6), Samples(np.array([9.0]), np.zeros((1, 3)))]
)
async def test_a_faulty_driver_takes_down_only_its_own_instrument(lab, fault):
    lab.add({"adc": table("fid")}).add({"adc": table("uv")}, name="lc1")
    async with bench_for(lab) as bench:
        await bench.send(ramp(0, 5), fault)
        await bench.send(ramp(0, 5), to="uv")
        assert "the driver failed" in instrument_status(bench.instrument).reason
        assert instrument_status(bench.controller.instruments["lc1"]).reason is None
    assert [lab.values(run) for run in lab.runs()] == [[0, 1, 2, 3, 4]] * 2


async def test_commands_start_stop_and_abort_runs(lab):
    async with bench_for(lab.add({"adc": table("fid")}, trigger="command")) as bench:
        gc1 = bench.instrument
        with pytest.raises(RefusedError, match="gc1 is not ready: adc: "):
            commands.start(gc1, "ann")
        await bench.send(ramp(0, 5))
        assert gc1.facts.state == "ready"
        with pytest.raises(RefusedError, match="not running"):
            commands.stop(gc1, "ann", abort=False)
        commands.start(gc1, "ann")
        assert gc1.facts.state == "prerun"
        await bench.stored()
        assert gc1.facts.state == "running"
        with pytest.raises(RefusedError, match="already running"):
            commands.start(gc1, "ann")
        await bench.send(ramp(5, 9))
        commands.stop(gc1, "ann", abort=False)
        assert gc1.facts.state == "postrun"
        await bench.processed()
        assert gc1.facts.state == "ready"
        await bench.send(ramp(9, 12))
        commands.start(gc1, "ann")
        await bench.send(ramp(12, 14))
        commands.stop(gc1, "bob", abort=True)
    assert [(run.state, lab.values(run)) for run in lab.runs()] == [
        ("complete", [5, 6, 7, 8]),
        ("aborted", [12, 13]),
    ]
    assert any("aborted by bob" in text for text in lab.result(lab.runs()[1])["warnings"])


async def test_stop_holds_the_cycle_until_start(lab):
    async with bench_for(lab.add({"adc": table("fid")}, run_time_s=1)) as bench:
        await bench.send(ramp(0, 5))
        commands.stop(bench.instrument, "ann", abort=False)
        await bench.send(ramp(5, 50))
        await bench.processed()
        assert bench.instrument.facts.state == "standby"
        commands.start(bench.instrument, "ann")
        await bench.send(ramp(50, 75))
    assert [run.trigger for run in lab.runs()] == ["cycle", "command", "cycle", "cycle"]


async def test_a_counted_cycle_ends_by_itself(lab):
    lab.add({"adc": table("fid")}, run_time_s=1, trigger={"kind": "cycle", "count": 2})
    async with bench_for(lab) as bench:
        await bench.send(ramp(0, 55))
    assert [run.state for run in lab.runs()] == ["complete", "complete"]


async def test_samples_past_the_memory_for_a_full_disk_become_a_gap(lab, monkeypatch):
    monkeypatch.setattr(writer, "MOST_HELD_BYTES", 100_000)
    monkeypatch.setattr(writer, "RETRY_INTERVAL_S", 0.01)
    async with bench_for(lab.add({"adc": table("fid")})) as bench:
        store = bench.controller.services.writer
        await bench.send(ramp(0, 10))
        await store.commit(lambda db: db.execute("PRAGMA max_page_count = 1").fetchall())
        await bench.send(ramp(10, 10_000))
        await eventually(lambda: bench.controller.status().alarms)
        await bench.send(ramp(10_000, 10_100))
        store._thread.submit(store._db.execute, "PRAGMA max_page_count = 1000000")
        await eventually(lambda: not bench.controller.status().alarms)
        await bench.send(ramp(10_100, 10_110))
    (run,) = lab.runs()
    assert lab.values(run) == [*range(10_000), *range(10_100, 10_110)]
    assert spans_s(run) == [(999.9, 1010.0, "the disk is full")]


async def test_the_live_stream_tells_only_what_is_stored_and_each_sample_once(lab):
    raw, corrected = [], []

    def listen(block):
        raw.extend(block.raw)
        corrected.extend(block.settled.raw)
        assert set(raw) <= set(lab.values(*lab.runs()))

    async with bench_for(lab.add({"adc": table("fid")}, run_time_s=20)) as bench:
        bench.controller.services.live.listeners.append(listen)
        await bench.send(*(ramp(i, i + 50) for i in range(0, 450, 50)))
        assert not raw or lab.runs()
        await eventually(lambda: len(raw) == 450)
    assert raw == corrected == list(range(450))


async def test_a_stored_blank_is_subtracted_live_and_after_the_run(lab):
    time_s = np.arange(601) / 10
    drift = 30 * np.sin(time_s / 4)
    peak = 100 * np.exp(-0.5 * (time_s - 30) ** 2)
    trigger = {"kind": "cycle", "count": 1}
    async with bench_for(lab.add({"adc": table("fid")}, run_time_s=60, trigger=trigger)) as bench:
        await bench.send(Samples(time_s, drift[:, None]))
    method = {
        "drift": {"mode": "blank", "blank_run": lab.runs()[0].id},
        "integration": {"source": "corrected", "height_reject": 1.0},
    }
    live = []
    lab.add({"adc": table("fid")}, run_time_s=60, trigger=trigger, method=method)
    async with bench_for(lab) as bench:
        bench.controller.services.live.listeners.append(live.append)
        await bench.send(Samples(time_s, (drift + peak)[:, None]))
    corrected = np.concatenate([block.settled.corrected for block in live if block.run_id])
    np.testing.assert_allclose(corrected, peak[:600], atol=1e-9)
    (found,) = lab.result(lab.runs()[1])["signals"][0]["peaks"]
    assert found["area"] == pytest.approx(100 * np.sqrt(2 * np.pi), rel=0.01)


async def test_a_device_that_is_ahead_of_a_stalled_leader_is_cut_at_its_own_time(lab):
    async with bench_for(lab.add({"a": table("fid"), "b": table("tcd")}, run_time_s=2)) as bench:
        await bench.send(ramp(0, 1), to="tcd")
        await bench.send(ramp(0, 1))
        await bench.send(ramp(1, 25), Gap("noise"), ramp(27, 35), to="tcd")
        await bench.send(ramp(1, 35))
    first, second = (lab.signals(run)[1] for run in lab.runs())
    assert first.time_min[-1] * 60 < 2
    assert [*first.values, *second.values][-32:] == [*range(1, 25), *range(27, 35)]
    assert second.time_min[0] * 60 < 0.25
    assert [[gap.cause for gap in run.gaps] for run in lab.runs()] == [[], ["noise"]]
