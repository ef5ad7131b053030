import asyncio

import numpy as np
import pytest

from chromd.daemon.store import sequences
from chromd.daemon.store.database import reading
from chromd.drivers import Samples
from chromd.engine import InputError
from support.scripted import bench_for, ramp, table
from support.waiting import eventually


def lines(*vials):
    return [{"sample": {"name": f"v{vial}", "vial": str(vial)}} for vial in vials]


def stored(lab):
    with reading(lab.data_dir) as db:
        return sequences.find(db, "last")


def states(lab):
    return [item.state for item in stored(lab).items]


async def submit(bench, table, **more):
    await eventually(lambda: not bench.instrument.missing())
    return await bench.ask("submit_sequence", name="tray", lines=table, **more)


async def becomes(lab, state):
    await eventually(lambda: stored(lab).state == state, f"the sequence to be {state}")


async def test_a_table_runs_unattended_and_ends_with_its_shutdown_method(rig, lab):
    rig.set_up("sampler", run_time_s=0.3)
    for name, flow in (("fast", 1.5), ("flush", 0.2)):
        setpoints = {"pump": {"flow_ml_min": flow}}
        lab.write(f"{name}.toml", {"acquisition": {"run_time_min": 0.005}, "setpoints": setpoints})
    (lab.folder / "tray.csv").write_text(
        "Vial;Name;Type;Replicates;Method;Dilution\n;Air;blank;1;;\n7;=Lot 1;;2;fast.toml;2,5\n"
    )
    flows = []
    rig.sampler.listeners.append(lambda: flows.append(rig.pump.delivered_ml_min))
    async with bench_for(lab) as bench:
        await bench.reaches("standby")
        shutdown = ["--shutdown-method", lab.folder / "flush.toml"]
        await asyncio.to_thread(
            lab.command, "sequence", "submit", "gc1", lab.folder / "tray.csv", *shutdown
        )
        await becomes(lab, "complete")
        await bench.reaches("standby")
        await eventually(lambda: not rig.pump.running)
    assert (rig.vials, flows, rig.pump.flow_ml_min) == ([7, 7], [1.5, 1.5], 0.2)
    runs = lab.runs()
    assert [run.trigger for run in runs] == ["sequence"] * 3 + ["shutdown"]
    last = lab.result(runs[2])["run"]
    assert (last["sample"]["name"], last["sample"]["dilution"]) == ("=Lot 1", 2.5)
    assert (last["sequence"]["injection"], last["sequence"]["replicate"]) == (3, 2)
    shown = await asyncio.to_thread(lab.json, "sequence", "show")
    assert [each["run_id"] for each in shown["injections"]] == [run.id for run in runs[:3]]


async def test_the_whole_table_is_checked_before_the_first_injection(rig, lab):
    bad = [*lines(1, 99), {"sample": {"name": "no vial"}}]
    async with bench_for(rig.set_up("sampler")) as bench:
        with pytest.raises(InputError, match=r"line 2: no vial '99'.*\nline 3: needs a vial"):
            await submit(bench, [line | {"line": n} for n, line in enumerate(bad, 1)])
        with pytest.raises(InputError, match="in the config's folder"):
            await submit(bench, [lines(1)[0] | {"method": "../elsewhere.toml"}])
    assert (rig.vials, rig.pump.running) == ([], False)


async def test_pause_append_priority_skip_and_resume(rig, lab):
    async with bench_for(rig.set_up("sampler", run_time_s=600)) as bench:
        await submit(bench, lines(1, 2, 3))
        await bench.reaches("running")
        await bench.ask("pause_sequence")
        await bench.ask("append_to_sequence", lines=lines(4))
        await bench.ask("append_to_sequence", lines=lines(5), priority=True)
        await bench.ask("skip_injection", number=2)
        await bench.ask("stop")
        await bench.reaches("standby")
        assert rig.vials == [1]
        await bench.ask("resume_sequence")
        for step in ("stop", "skip_injection", "abort_sequence"):
            await bench.reaches("running")
            await bench.ask(step)
        await eventually(lambda: not rig.pump.running)
    assert rig.vials == [1, 5, 3, 4]
    assert states(lab) == ["done", "skipped", "skipped", "failed", "done"]
    assert [run.state for run in lab.runs()] == ["complete", "complete", "aborted", "aborted"]


@pytest.mark.parametrize(
    ("policy", "state", "items"),
    [
        ("skip", "complete", ["failed", "done"]),
        ("pause", "paused", ["failed", "pending"]),
        ("abort", "aborted", ["failed", "skipped"]),
    ],
)
async def test_a_missing_vial_is_met_by_the_policy(rig, lab, policy, state, items):
    rig.sampler.missing_vials = {1}
    async with bench_for(rig.set_up("sampler", run_time_s=0.2)) as bench:
        await submit(bench, lines(1, 2), on_error=policy)
        await becomes(lab, state)
        await eventually(lambda: not rig.pump.running)
    assert states(lab) == items


@pytest.mark.parametrize(("moment", "outcome"), [("injecting", "uncertain"), ("running", "failed")])
async def test_a_crash_never_leads_to_a_vial_being_injected_twice(rig, lab, moment, outcome):
    rig.set_up("sampler", run_time_s=600)
    await asyncio.to_thread(lab.start)
    if moment == "injecting":
        rig.sampler.listeners.append(lab.kill)
    await asyncio.to_thread(lab.wait_for_state, "standby")
    await asyncio.to_thread(
        lab.ask, "submit_sequence", instrument="gc1", name="t", lines=lines(1, 2)
    )
    await eventually(lambda: rig.vials and states(lab)[0] == moment)
    lab.kill()
    async with bench_for(lab) as bench:
        await becomes(lab, "paused")
        await eventually(lambda: not rig.pump.running and not bench.instrument.missing())
        assert (rig.vials, states(lab)) == ([1], [outcome, "pending"])
        await bench.ask("resume_sequence")
        await bench.reaches("running")
    assert rig.vials == [1, 2]


async def test_with_anothers_autosampler_each_contact_takes_the_next_sample(lab):
    def block(start, closed_at=None):
        samples = ramp(start, start + 10)
        return Samples(samples.time_s, samples.values, (np.arange(10) != closed_at).astype("u2"))

    async def armed():
        await eventually(lambda: bench.instrument.injection)

    async with bench_for(lab.add({"adc": table("fid")}, run_time_s=1, trigger="contact")) as bench:
        await bench.send(block(0))
        await submit(bench, lines(1, 2, 3))
        await armed()
        await bench.send(block(10, 3), block(20))
        await armed()
        await bench.send(block(30, 5), block(40, 1))
        await becomes(lab, "paused")
    assert [(run.sample.name, lab.values(run)[0]) for run in lab.runs()] == [("v1", 13), ("v2", 35)]
    assert "which one is next" in stored(lab).note
