"""Sequences through calibration, limits and reprocessing, with peaks of known area."""

import asyncio
import json

import numpy as np
import pytest

from chromd.drivers import Samples
from support.lab import chromd
from support.scripted import bench_for, table
from support.waiting import eventually

RUN_S = 30
COMPOUND = {"name": "x", "rt_min": 0.25, "window_min": 0.1, "levels": [{"amount": 10}]}
STANDARD = {"sample": {"name": "std", "type": "standard", "level": 1}}
UNKNOWN = {"sample": {"name": "lot"}}
TIME_S = np.arange(RUN_S * 10) / 10


def peak(area):
    return area / np.sqrt(2 * np.pi) * np.exp(-0.5 * (TIME_S - 15) ** 2)


def set_up(lab, method=None, **more):
    method = {"compounds": [COMPOUND]} | (method or {})
    return lab.add(
        {"adc": table("fid")}, run_time_s=RUN_S, trigger="command", method=method, **more
    )


async def inject(bench, lines, areas):
    """Queue the lines, and give their runs these areas."""
    device = bench.instrument.acquisition.devices[0]

    async def send(values):
        first = round(device.timeline.last_s * 10) + 1
        await bench.send(Samples((first + np.arange(values.size)) / 10, values[:, None]))

    await send(np.zeros(1))
    await bench.ask("submit_sequence", name="tray", lines=lines)
    for area in areas:
        await eventually(lambda: bench.instrument.recorder.run)
        await send(np.r_[peak(area), 0, 0])
    await bench.processed()
    await bench.stored()


def amount(result):
    return result["compounds"][0]["amount"]


async def test_a_calibration_outlasts_its_sequence_and_the_daemon_but_not_its_table(lab):
    async with bench_for(set_up(lab)) as bench:
        await inject(bench, [STANDARD, UNKNOWN], [100, 50])
    async with bench_for(lab) as bench:
        await inject(bench, [UNKNOWN, STANDARD, UNKNOWN], [50, 200, 50])
    async with bench_for(
        set_up(lab, {"compounds": [COMPOUND | {"levels": [{"amount": 7}]}]})
    ) as bench:
        await inject(bench, [UNKNOWN], [50])
    lots = [lab.result(run) for run in lab.runs() if run.sample.name == "lot"]
    assert [amount(lot) for lot in lots[:3]] == pytest.approx([5, 5, 2.5], rel=0.002)
    assert [lot["calibration"]["revision"] for lot in lots] == [1, 1, 2, 3]
    assert amount(lots[3]) is None


async def test_a_bracket_revises_its_samples_and_a_table_of_files_agrees(lab):
    lines, areas = [STANDARD, UNKNOWN, STANDARD, UNKNOWN], [100, 55, 120, 60]
    async with bench_for(set_up(lab, {"calibration": {"mode": "bracketing"}})) as bench:
        await inject(bench, lines, areas)
        await eventually(lambda: not lab.result(lab.runs()[3])["provisional"])
    inside, unclosed = (lab.result(lab.runs()[place]) for place in (1, 3))
    assert (inside["revision"], inside["provisional"]) == (2, False)
    assert [amount(inside), amount(unclosed)] == pytest.approx([5, 5], rel=0.002)
    assert any("bracket" in warning for warning in unclosed["warnings"])

    rows = ["File,Name,Type,Level"]
    for number, run in enumerate(lab.runs()):
        (signal,) = lab.signals(run)
        columns = np.c_[signal.time_min, signal.values]
        np.savetxt(
            lab.folder / f"{number}.csv", columns, "%.17g", ",", header="time_min,fid", comments=""
        )
        rows.append(f"{number}.csv,{run.sample.name},{run.sample.type},{run.sample.level or ''}")
    (lab.folder / "files.csv").write_text("\n".join(rows))
    options = ["--sequence", "files.csv", "-m", "gc1.toml", "--json", "--report", "all.html"]
    done = await asyncio.to_thread(chromd, "integrate", *options, cwd=lab.folder)
    offline = [amount(json.loads(line)) for line in done.stdout.splitlines()]
    assert offline == pytest.approx([amount(lab.result(run)) for run in lab.runs()], rel=1e-9)
    assert "lot" in (lab.folder / "all.html").read_text()


async def test_a_failure_is_repeated_once_and_then_stops_the_sequence(lab):
    limit = {"compound": "x", "value": "area", "lower": 90, "action": "repeat"}
    async with bench_for(set_up(lab, {"limits": [limit]})) as bench:
        await inject(bench, [STANDARD, UNKNOWN, UNKNOWN, UNKNOWN], [10, 100, 95, 20, 30])
        (sequence,) = bench.instrument.sequencer.queue
    assert [run.sequence.injection for run in lab.runs()] == [1, 5, 2, 3, 6]
    states = [item.state for item in sequence.items]
    assert states == ["failed", "done", "failed", "pending", "done", "failed"]
    assert sequence.state == "paused"
    assert amount(lab.result(lab.runs()[2])) == pytest.approx(9.5, rel=0.002)
    assert len({entry.run_id for entry in lab.logbook("limit_failed")}) == 3


async def test_reprocessing_a_sequence_calibrates_afresh_and_shows_what_changed(lab):
    async with bench_for(set_up(lab)) as bench:
        await inject(bench, [STANDARD, UNKNOWN], [100, 50])
    lab.write("other.toml", {"compounds": [COMPOUND | {"levels": [{"amount": 20}]}]})
    options = ["reprocess", "--sequence", "last", "--method", lab.folder / "other.toml"]
    tried = await asyncio.to_thread(lab.command, *options, "--dry-run")
    assert "+100.00%" in tried.stdout
    assert lab.result(lab.runs()[1])["revision"] == 1
    done = await asyncio.to_thread(lab.command, *options, "--json")
    (change,) = json.loads(done.stdout.splitlines()[1])["changes"]
    assert (change["subject"], change["figure"]) == ("x", "amount")
    assert (change["before"], change["after"]) == pytest.approx((5, 10), rel=0.002)
    alone = await asyncio.to_thread(lab.json, "reprocess", "last")
    assert (alone["revision"], alone["changes"]) == (3, [])


async def test_files_are_delivered_and_the_program_gets_them_with_no_shell(lab):
    script = 'printf "%s|" "$CHROMD_RUN$CHROMD_SEQUENCE" "$@" >> ../calls; echo >> ../calls'
    output = {"folder": "out", "formats": ["csv", "json", "raw.cdf"]}
    output["command"] = ["sh", "-c", script, "sh", "$(touch oops)"]
    async with bench_for(set_up(lab, output=output)) as bench:
        await inject(bench, [UNKNOWN], [100])
        await eventually(lambda: len(lab.logbook("delivered")) == 2)
    (run,) = lab.runs()
    names = [f"{run.id}-r1.{suffix}" for suffix in output["formats"]] + [f"{run.sequence.id}.csv"]
    assert sorted(path.name for path in (lab.folder / "out").iterdir()) == sorted(names)
    first, second = (line.split("|") for line in (lab.folder / "calls").read_text().splitlines())
    assert first[:3] == [run.id, "$(touch oops)", str(lab.folder / "out" / names[0])]
    assert second[0] == run.sequence.id


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (["sh", "-c", "sleep 600 & wait"], "killed after 0.2 s"),
        (["sh", "-c", "echo no LIMS; exit 3"], "status 3: no LIMS"),
        (["./missing"], "No such file"),
    ],
)
async def test_a_program_that_fails_is_logged_and_costs_no_result(lab, command, cause):
    timeout_s = 0.2 if "killed" in cause else 60
    output = {"folder": "out", "formats": [], "command": command, "timeout_s": timeout_s}
    async with bench_for(set_up(lab, output=output)) as bench:
        await inject(bench, [UNKNOWN], [100])
        failures = await eventually(lambda: lab.logbook("delivery_failed"))
    assert cause in failures[0].message
    assert lab.result(*lab.runs())
