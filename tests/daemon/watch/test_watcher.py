import asyncio
import os
import shutil

import numpy as np
import pytest

from chromd.daemon.automation import commands
from chromd.daemon.config import WatchConfig
from chromd.daemon.errors import RefusedError
from chromd.daemon.watch import folder as folder_module
from chromd.daemon.watch import watcher
from chromd.engine import process, read_signals
from support.corpus import FORMATS, needs_corpus
from support.scripted import bench_for
from support.waiting import eventually


@pytest.fixture(autouse=True)
def _quick_polls(monkeypatch):
    monkeypatch.setattr(watcher, "SHORTEST_POLL_S", 0.01)


def csv_text(height=100):
    time_s = np.arange(600) / 10
    values = height * np.exp(-0.5 * (time_s - 30) ** 2)
    rows = (f"{t / 60:.8f},{v:.6f}\n" for t, v in zip(time_s, values, strict=True))
    return "time_min,UV 254 nm\n" + "".join(rows)


async def caught_up(lab, inbox, height):
    """Files are taken oldest first, so all before this one have been dealt with."""
    (inbox / f"z{height}.csv").write_text(csv_text(height))
    await eventually(lambda: any(f"z{height}" in e.message for e in lab.logbook("run_imported")))


def imported(lab):
    return [entry.details["file"] for entry in lab.logbook("run_imported")]


def test_a_file_is_processed_and_published_like_an_acquired_run(lab, broker, subscriber):
    inbox = lab.use(broker).watch(settle_s=0.2)
    lab.start().wait_for_state("ready", "hplc")
    (inbox / "a.csv").write_text(csv_text())
    result = subscriber.wait_for("hplc/result")
    (run,) = lab.runs("complete")
    assert (result["run"]["id"], result["run"]["devices"]["file"]["file"]) == (run.id, "a.csv")
    (signal,) = result["signals"]
    assert signal["name"] == "UV 254 nm"
    assert signal["peaks"][0]["area"] == pytest.approx(100 * np.sqrt(2 * np.pi), rel=0.005)


async def test_a_file_becomes_a_run_once_though_it_is_touched_renamed_or_restarted_over(lab):
    inbox = lab.watch()
    (inbox / "a.csv").write_text(csv_text())
    async with bench_for(lab):
        await caught_up(lab, inbox, 1)
        os.utime(inbox / "a.csv")
        await caught_up(lab, inbox, 2)
        (inbox / "a.csv").rename(inbox / "b.csv")
        await caught_up(lab, inbox, 3)
    async with bench_for(lab):
        await caught_up(lab, inbox, 4)
    assert imported(lab) == ["a.csv", "z1.csv", "z2.csv", "z3.csv", "z4.csv"]


async def test_a_copy_or_a_changed_file_is_a_new_run_with_a_warning(lab):
    inbox = lab.watch()
    async with bench_for(lab):
        await caught_up(lab, inbox, 1)
        shutil.copy(inbox / "z1.csv", inbox / "copy.csv")
        await eventually(lambda: len(lab.runs()) == 2)
        (inbox / "z1.csv").write_text(csv_text(5))
        await eventually(lambda: len(lab.runs()) == 3)
    _, copy, changed = (" ".join(lab.result(run)["warnings"]) for run in lab.runs())
    assert "the same contents as z1.csv" in copy
    assert "z1.csv has changed since" in changed


async def test_a_file_that_is_open_for_writing_waits(lab):
    inbox = lab.watch()
    text = csv_text()
    half = text.index("\n", len(text) // 2) + 1
    async with bench_for(lab):
        with (inbox / "a.csv").open("w") as file:
            print(text[:half], end="", file=file, flush=True)
            await caught_up(lab, inbox, 1)
            file.write(text[half:])
        await eventually(lambda: "a.csv" in imported(lab))
    assert len(lab.values(lab.runs()[1])) == 600


async def test_a_bad_file_is_reported_once_and_left_alone(lab):
    inbox = lab.watch()
    bad = inbox / os.fsdecode(b"bad\xff.csv")
    bad.write_text("time_min,a\n0,1\n0.2,2\n0.1,3\n")
    for height in (1, 2):
        async with bench_for(lab):
            await caught_up(lab, inbox, height)
    (entry,) = lab.logbook("file_refused")
    assert "line 4" in entry.message
    assert bad.exists()
    assert len(lab.runs()) == 2


async def test_a_missing_folder_shows_in_the_status_until_it_is_back(lab):
    inbox = lab.watch()
    inbox.rmdir()
    async with bench_for(lab) as bench:
        hplc = bench.controller.instruments["hplc"]
        await eventually(lambda: hplc.facts.state == "not_ready")
        assert "cannot watch" in hplc.complaints[0]
        with pytest.raises(RefusedError, match="watched folder"):
            commands.start(hplc, "ann")
        inbox.mkdir()
        await eventually(lambda: hplc.facts.state == "ready")


def test_only_files_that_match_and_have_settled_are_finished(tmp_path, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(folder_module.time, "monotonic", lambda: now[0])
    (tmp_path / "sub").mkdir()
    for name in ("a.CSV", "grows.csv", "b.txt", ".c.csv", "~$d.csv", "sub/e.csv"):
        (tmp_path / name).write_text("1")
    (tmp_path / "empty.csv").touch()
    folder = folder_module.Folder(WatchConfig(folder=tmp_path, pattern="*.csv", recursive=True))
    assert folder.finished({}) == []
    now[0] = 5.0
    (tmp_path / "grows.csv").write_text("12")
    assert {name for name, _ in folder.finished({})} == {"a.CSV", "sub/e.csv"}


@needs_corpus
async def test_a_vendors_folder_gives_the_same_numbers_as_the_library(lab):
    source = lab.folder / "001.D"
    source.mkdir()
    shutil.copy(FORMATS / "agilent_v130_dad.ch", source / "DAD1A.ch")
    expected = await asyncio.to_thread(lambda: process(read_signals(source)))
    source.rename(lab.watch() / source.name)
    async with bench_for(lab):
        await eventually(lab.runs)
    (signal,) = lab.result(*lab.runs())["signals"]
    assert signal["name"] == expected.signals[0].name
    areas = [peak.area for peak in expected.signals[0].peaks]
    assert [peak["area"] for peak in signal["peaks"]] == pytest.approx(areas, rel=1e-9)
