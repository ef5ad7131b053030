"""Methods and faults, with simulated modules that speak their real protocols."""

import asyncio
import time

import numpy as np
import pytest

from chromd.daemon.errors import RefusedError
from chromd.engine import InputError
from support.scripted import bench_for, ramp, table
from support.waiting import eventually


async def running(bench):
    await bench.reaches("standby")
    await bench.ask("start")
    await bench.reaches("running")


async def test_nothing_moves_until_asked_and_the_run_records_the_modules(rig, lab):
    method = {"ready": {"equilibration_min": 0.005, "pressure_bar": [90, 110]}}
    async with bench_for(rig.set_up("valve", method=method)) as bench:
        await bench.reaches("standby")
        assert not rig.pump.running
        asked = time.monotonic()
        assert (await bench.ask("start")).id is None
        await eventually(lab.runs)
        assert time.monotonic() - asked > 0.3
        assert rig.pump.max_pressure_bar == pytest.approx(200, abs=0.1)
        await eventually(lambda: lab.runs("complete"))
        await bench.reaches("ready")
        assert rig.pump.delivered_ml_min == 1
    assert not rig.pump.running
    (run,) = lab.runs()
    result = lab.result(run)
    assert [signal["name"] for signal in result["signals"]] == ["uv"]
    assert result["run"]["devices"]["pump"]["firmware"]
    await asyncio.to_thread(lab.command, "export", "last", "-o", lab.folder / "run.csv")
    exported = np.genfromtxt(lab.folder / "run.csv", delimiter=",", names=True)
    assert exported.dtype.names == ("time_min", "uv", "pump_pressure", "pump_flow")
    assert exported["uv"].tolist() == lab.values(run)
    np.testing.assert_allclose(exported["pump_pressure"], 100, atol=10)


async def test_a_timetable_is_followed_logged_and_undone(rig, lab):
    timetable = [
        {"time_min": 0.01, "device": "pump", "flow_ml_min": 0.5},
        {"time_min": 0.04, "device": "pump", "flow_ml_min": 1.5, "ramp": True},
        {"time_min": 0.02, "device": "valve", "position": "b"},
    ]
    setpoints = {"pump": {"flow_ml_min": 1.0}, "valve": {"position": "A"}}
    flows = []
    rig.pump.listeners.append(lambda: flows.append(rig.pump.delivered_ml_min))
    rig.set_up("valve", run_time_s=4, method={"timetable": timetable, "setpoints": setpoints})
    async with bench_for(lab) as bench:
        await running(bench)
        await eventually(lambda: len(lab.logbook("setpoints")) == 2)
    assert (flows[:2], flows[-3:]) == ([1.0, 0.5], [1.5, 1.0, 0.0])
    assert len(flows[1:-2]) > 3
    assert flows[1:-2] == sorted(flows[1:-2])
    assert rig.valve.moves[-2:] == ["B", "A"]
    entries = lab.logbook("timetable")
    assert sorted(entry.details["planned_min"] for entry in entries) == [0.01, 0.01, 0.02, 0.04]
    assert all(entry.details["actual_min"] >= entry.details["planned_min"] for entry in entries)


async def test_outputs_and_auto_zero_follow_the_detectors_clock(lab):
    method = {
        "drift": {"mode": "off"},
        "setpoints": {"adc": {"outputs": {"1": "low"}}},
        "timetable": [
            {"time_min": 1, "device": "adc", "outputs": {"1": "high"}},
            {"time_min": 1, "device": "adc", "auto_zero": True},
        ],
    }
    safe = {"adc": {"outputs": {"0": "high"}}}
    lab.add(
        {"adc": table("fid")}, run_time_s=600, trigger="command", method=method, safe_state=safe
    )
    live = []
    async with bench_for(lab) as bench:
        bench.controller.services.live.listeners.append(live.append)
        await bench.send(ramp(0, 1))
        await running(bench)
        assert bench.outputs == [(1, False)]
        await bench.send(ramp(1, 700))
        await eventually(lambda: len(lab.logbook("timetable")) == 2)
        await bench.send(ramp(700, 1500))
    assert bench.outputs == [(1, False), (1, True), (0, True)]
    corrected = np.concatenate([block.settled.corrected for block in live if block.run_id])
    assert 0 in corrected[699:]
    assert lab.values(*lab.runs()) == list(range(1, 1500))


def block(rig):
    rig.pump.resistance_bar_min_per_ml = 500


def leak(rig):
    rig.pump.leaking = True


@pytest.mark.parametrize(
    ("mishap", "cause"),
    [(block, "pressure"), (leak, "leak"), (lambda rig: rig.valve.disconnect(), "valve: ")],
)
async def test_a_mishap_aborts_the_run_and_all_stays_safe_until_prepared(rig, lab, mishap, cause):
    rig.set_up("valve", run_time_s=600, trigger="cycle", safe_state={"valve": {"position": "B"}})
    async with bench_for(lab) as bench:
        await bench.reaches("running")
        mishap(rig)
        await bench.reaches("error")
        await eventually(lambda: not rig.pump.running and rig.valve.position == "B")
        with pytest.raises(RefusedError, match=cause):
            await bench.ask("start")
    rig.pump.resistance_bar_min_per_ml, rig.pump.leaking = 100, False
    async with bench_for(lab) as bench:
        await eventually(lambda: not bench.instrument.missing())
        assert (bench.instrument.facts.state, rig.pump.running) == ("error", False)
        await bench.ask("prepare")
        await bench.reaches("running")
        assert rig.pump.running
    assert [run.state for run in lab.runs()] == ["aborted", "interrupted"]


async def test_an_abort_leaves_the_safe_flow_and_a_stop_leaves_the_pump(rig, lab):
    rig.set_up(run_time_s=600, safe_state={"pump": {"flow_ml_min": 0.1}})
    async with bench_for(lab) as bench:
        await bench.reaches("standby")
        await bench.ask("standby")
        await eventually(lambda: not bench.instrument.hardware.is_unsafe)
        assert not rig.pump.running
        await running(bench)
        await bench.ask("stop")
        await bench.reaches("ready")
        assert rig.pump.delivered_ml_min == 1
        await bench.ask("start")
        await bench.ask("stop", abort=True)
        await eventually(lambda: rig.pump.delivered_ml_min == 0.1)
        await bench.reaches("standby")


async def test_a_process_analyser_injects_with_its_valve_in_every_cycle(rig, lab):
    trigger = {"kind": "cycle", "valve": "valve", "inject_s": 0.5, "count": 2}
    async with bench_for(rig.set_up("valve", run_time_s=2, trigger=trigger)) as bench:
        await eventually(lambda: len(lab.runs("complete")) == 2)
        await bench.reaches("standby")
    assert rig.valve.moves == ["B", "A", "B", "A"]


async def test_a_schedule_starts_runs(rig, lab):
    async with bench_for(
        rig.set_up(run_time_s=0.2, trigger={"kind": "schedule", "every_min": 0.01})
    ):
        await eventually(lambda: len(lab.runs("complete")) >= 2)
    assert {run.trigger for run in lab.runs()} == {"schedule"}


async def test_a_noisy_baseline_holds_the_run_up_until_the_timeout(lab):
    method = {"ready": {"max_noise": 0.5, "timeout_min": 0.02}}
    noise = np.random.default_rng(1).normal(0, 1, (600, 1))
    async with bench_for(lab.add({"adc": table("fid")}, trigger="command", method=method)) as bench:
        samples = ramp(0, 600)
        samples.values[:] = noise
        await bench.send(samples)
        await eventually(lambda: "fid: the noise is above 0.5" in bench.instrument.complaints)
        await bench.ask("start")
        (entry,) = await eventually(lambda: lab.logbook("injection_failed"))
    assert "not ready within" in entry.message
    assert lab.runs() == []


@pytest.mark.parametrize("restarts", [False, True])
async def test_after_a_crash_the_pump_is_stopped_unless_configured_otherwise(rig, lab, restarts):
    rig.set_up(run_time_s=600, trigger="cycle", restart_after_crash=restarts)
    await asyncio.to_thread(lab.start)
    await eventually(lab.runs)
    lab.kill()
    assert rig.pump.running
    async with bench_for(lab) as bench:
        await eventually(lambda: lab.logbook("safe_state"))
        await bench.reaches("running" if restarts else "standby")
        assert rig.pump.running == restarts


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ({"setpoints": {"pomp": {"flow_ml_min": 1}}}, "no device 'pomp'; did you mean 'pump'"),
        ({"setpoints": {"adc": {"flow_ml_min": 1}}}, "flow_ml_min needs a pump"),
        ({"timetable": [{"time_min": 9, "device": "pump", "flow_ml_min": 1}]}, "before the end"),
        ({"timetable": [{"time_min": 0, "device": "pump"}]}, "exactly one of"),
        ({"ready": {"max_noise": 1, "channel": "UV"}}, "did you mean 'uv'"),
    ],
)
async def test_a_method_that_the_devices_cannot_follow_is_refused(rig, method, message):
    with pytest.raises(InputError, match=message):
        async with bench_for(rig.set_up(method=method)):
            pass
