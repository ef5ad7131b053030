"""What may happen to a sequence while no one is watching."""

import asyncio
import json
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from chromd.daemon.acquisition.run import Moment
from chromd.daemon.mqtt.commands import Commands
from chromd.engine import InputError
from support.scripted import bench_for
from support.waiting import eventually

CONTACT = {"kind": "contact", "channel": "uv", "level": 1e6, "edge": "rising"}


async def submit(bench, *vials, **more):
    await eventually(lambda: not bench.instrument.missing())
    lines = [{"sample": {"name": f"v{vial}", "vial": str(vial)}} for vial in vials]
    await bench.ask("submit_sequence", name="tray", lines=lines, **more)
    return bench.instrument.sequencer.queue[0]


def close_contact(bench):
    acquisition = bench.instrument.acquisition
    acquisition._director.triggered(Moment.now(acquisition.lead))


async def test_a_contact_starts_no_pump_from_its_safe_state(rig, lab):
    timetable = [{"time_min": 0, "device": "pump", "flow_ml_min": 1.5}]
    rig.set_up(run_time_s=1, trigger=CONTACT, method={"timetable": timetable})
    async with bench_for(lab) as bench:
        await submit(bench, 1)
        await bench.ask("standby")
        await eventually(lambda: not bench.instrument.hardware.is_unsafe)
        flows = []
        rig.pump.listeners.append(lambda: flows.append(rig.pump.delivered_ml_min))
        close_contact(bench)
        await eventually(lambda: lab.runs("complete"))
        assert not any(flows)
        assert not rig.pump.running


async def test_no_vial_is_injected_into_a_run_that_a_stray_contact_began(rig, lab):
    rig.set_up("sampler", run_time_s=2, trigger=CONTACT, method={"ready": {"timeout_min": 1}})
    in_run = []
    async with bench_for(lab) as bench:
        instrument = bench.instrument
        rig.sampler.listeners.append(lambda: in_run.append(instrument.recorder.run))
        await eventually(lambda: not instrument.unmet(instrument.method))
        instrument.sequencer._load = obstructing(instrument, instrument.sequencer._load)
        await submit(bench, 1)
        await eventually(lambda: instrument.injection)
        close_contact(bench)
        instrument.obstruct("test", None)
        await eventually(lambda: rig.vials)
    assert (in_run[0], lab.runs()[0].state) == (None, "complete")


def obstructing(instrument, step):
    async def obstructed(*args):
        instrument.obstruct("test", "the lamp is off")
        return await step(*args)

    return obstructed


async def test_losing_the_triggers_device_pauses_what_another_injects(rig, lab):
    async with bench_for(rig.set_up(trigger=CONTACT)) as bench:
        sequence = await submit(bench, 1, 2)
        await eventually(lambda: bench.instrument.injection)
        rig.adc.disconnect()
        await eventually(lambda: sequence.state == "paused")
        await eventually(lambda: not bench.instrument.missing())
        close_contact(bench)
        (run,) = await eventually(lab.runs)
    assert run.sample is None


async def test_a_restart_always_pauses_what_another_injects(rig, lab):
    async with bench_for(rig.set_up(trigger=CONTACT, restart_after_crash=True)) as bench:
        await submit(bench, 1)
        await eventually(lambda: bench.instrument.injection)
    async with bench_for(lab) as bench:
        assert bench.instrument.sequencer.queue[0].state == "paused"


async def test_a_device_that_stays_away_ends_the_wait_and_stops_the_pump(rig, lab):
    timetable = [{"time_min": 0, "device": "pump", "flow_ml_min": 1.5}]
    method = {"timetable": timetable, "ready": {"timeout_min": 0.05}}
    async with bench_for(rig.set_up("sampler", run_time_s=600, method=method)) as bench:
        sequence = await submit(bench, 1, 2)
        await eventually(lambda: rig.pump.delivered_ml_min == 1.5)
        bench.instrument.obstruct("test", "the lamp is off")
        await bench.ask("stop")
        await eventually(lambda: sequence.state == "paused" and not rig.pump.running)
    assert (rig.vials, sequence.items[1].state) == ([1], "pending")
    assert "the lamp is off" in sequence.note


async def test_readiness_is_looked_at_again_after_a_slow_disk(rig, lab, monkeypatch):
    async with bench_for(rig.set_up("sampler", method={"ready": {"timeout_min": 0.03}})) as bench:
        instrument, writer = bench.instrument, bench.controller.services.writer
        flush = writer.flush

        async def slow_flush():
            if instrument.injection and instrument.injection.is_committed:
                instrument.obstruct("test", "the lamp is off")
            await flush()

        monkeypatch.setattr(writer, "flush", slow_flush)
        sequence = await submit(bench, 1)
        await eventually(lambda: sequence.state == "paused")
    assert (rig.vials, sequence.items[0].state) == ([], "pending")


async def test_a_pause_stops_a_pump_that_was_prepared_and_injection_0_is_none(rig, lab):
    async with bench_for(rig.set_up(run_time_s=600)) as bench:
        await bench.reaches("standby")
        await bench.ask("prepare")
        await submit(bench, 1, 2)
        await bench.reaches("running")
        with pytest.raises(InputError, match="no such injection"):
            await bench.ask("skip_injection", number=0)
        await bench.ask("pause_sequence")
        await bench.ask("stop")
        await eventually(lambda: not rig.pump.running)


async def test_an_abort_ends_the_shutdown_run_of_a_paused_sequence(rig, lab):
    rig.set_up(run_time_s=0.2)
    setpoints = {"pump": {"flow_ml_min": 0.2}}
    lab.write("flush.toml", {"acquisition": {"run_time_min": 10}, "setpoints": setpoints})
    async with bench_for(lab) as bench:
        await submit(bench, 1, shutdown_method="flush.toml")
        await eventually(lambda: len(lab.runs()) == 2)
        await bench.ask("pause_sequence")
        await bench.ask("abort_sequence")
        await eventually(lambda: lab.runs("aborted") and not rig.pump.running)


async def test_a_leak_stops_the_safe_flow_that_the_last_daemon_left(rig, lab):
    rig.set_up(run_time_s=600, trigger="command", safe_state={"pump": {"flow_ml_min": 0.1}})
    async with bench_for(lab) as bench:
        await bench.reaches("standby")
        await bench.ask("prepare")
        await bench.reaches("ready")
    assert rig.pump.delivered_ml_min == 0.1
    async with bench_for(lab) as bench:
        await bench.reaches("standby")
        rig.pump.leaking = True
        await bench.reaches("error")
        await eventually(lambda: not rig.pump.running)


async def test_a_valve_that_hangs_does_not_keep_a_pump_from_stopping(rig, lab, monkeypatch):
    rig.set_up("valve", safe_state={"pump": {"flow_ml_min": 0.1}, "valve": {"position": "B"}})
    asked, freed = asyncio.Event(), asyncio.Event()

    async def hang(position):
        asked.set()
        await freed.wait()

    async with bench_for(lab) as bench:
        await bench.reaches("standby")
        await bench.ask("prepare")
        await bench.reaches("ready")
        monkeypatch.setattr(bench.instrument.hardware.devices["valve"], "move", hang)
        await bench.ask("standby")
        await asked.wait()
        rig.pump.leaking = True
        await eventually(
            lambda: "pump in its safe state: stopped" in str(lab.logbook("safe_state"))
        )
        freed.set()


async def test_after_sigterm_a_paused_sequence_keeps_the_pump_off_despite_a_contact(rig, lab):
    rig.set_up("sampler", run_time_s=600, trigger=CONTACT)
    await asyncio.to_thread(lab.start)
    await asyncio.to_thread(lab.wait_for_state, "ready")
    lines = [{"sample": {"vial": "1"}}, {"sample": {"vial": "2"}}]
    await asyncio.to_thread(lab.ask, "submit_sequence", instrument="gc1", name="t", lines=lines)
    await eventually(lambda: rig.vials)
    await asyncio.to_thread(lab.stop)
    assert not rig.pump.running
    async with bench_for(lab) as bench:
        await eventually(lambda: not bench.instrument.missing())
        assert not bench.instrument.may_trigger
        await bench.reaches("standby")
    assert rig.vials == [1]


async def test_a_lost_detector_costs_no_further_vial(rig, lab):
    rig.set_up("sampler", run_time_s=2, method={"ready": {"timeout_min": 0.03}})
    async with bench_for(lab) as bench:
        sequence = await submit(bench, 1, 2)
        await bench.reaches("running")
        (adc,) = bench.instrument.acquisition.detectors
        adc._serve = asyncio.Event().wait
        rig.adc.disconnect()
        await eventually(lambda: sequence.state == "paused" and not rig.pump.running)
    assert rig.vials == [1]
    assert [item.state for item in sequence.items] == ["done", "pending"]
    assert sequence.items[0].note == "adc was lost in the run"


async def test_a_timetable_ends_with_the_safe_state_though_its_run_goes_on(rig, lab):
    timetable = [{"time_min": 0.04, "device": "pump", "flow_ml_min": 1.5}]
    async with bench_for(rig.set_up(run_time_s=3, method={"timetable": timetable})) as bench:
        await bench.reaches("standby")
        await bench.ask("start")
        await eventually(lambda: bench.instrument.recorder.run)
        bench.instrument.rest()
        await eventually(lambda: lab.runs("complete"))
        assert not rig.pump.running


async def test_a_reloaded_method_changes_the_flow_but_not_a_sequence(rig, lab):
    async with bench_for(rig.set_up("sampler", run_time_s=600)) as bench:
        await submit(bench, 1, 2)
        await bench.reaches("running")
        rig.set_up("sampler", method={"setpoints": {"pump": {"flow_ml_min": 0.5}}})
        await bench.controller.reload_methods()
        await bench.ask("stop")
        await eventually(lambda: rig.vials == [1, 2])
        assert rig.pump.delivered_ml_min == 1
        await bench.ask("abort_sequence")
        await bench.ask("prepare")
        await eventually(lambda: rig.pump.delivered_ml_min == 0.5)


async def test_a_command_from_afar_that_fails_is_answered(rig, lab):
    def message(name, **arguments):
        command = {"command": name, "time": datetime.now(UTC).isoformat(), "arguments": arguments}
        return SimpleNamespace(payload=json.dumps(command).encode())

    async with bench_for(rig.set_up()) as bench:
        cut = message("cut", start="0001-01-01T00:00:00+05:00")
        reply = await Commands(bench.controller.context)._answer("gc1", cut)
        assert "before any recording" in reply["error"]
        reply = await Commands(lambda caller: 1 / 0)._answer("gc1", message("start"))
        assert "ZeroDivisionError" in reply["error"]
