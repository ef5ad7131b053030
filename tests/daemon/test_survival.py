"""The real daemon, as a process, through crashes, a full disk and a stepped clock."""

import os
import signal
import sqlite3
import subprocess
import time
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

from support.programs import require_program
from support.ramp import Ramp
from support.waiting import until


def gaussian_each_minute(index):
    return round(100 * np.exp(-0.5 * (index % 3000 / 50 - 30) ** 2), 6)


def test_after_kill_9_the_run_is_recovered_short_by_at_most_half_a_second(
    lab, ramp, broker, subscriber
):
    lab.use(broker).add({"adc": ramp.table}).start()
    subscriber.wait_for("gc1/signal/fid", lambda block: block["raw"][-1] > 60)
    killed_at = time.monotonic()
    lab.kill()
    subscriber.wait_for("status", lambda status: status["state"] == "offline")
    assert [run["state"] for run in lab.json("runs")] == ["interrupted"]

    lab.start()
    result = subscriber.wait_for("gc1/result")
    (run,) = lab.runs("interrupted")
    assert (result["run"]["id"], result["run"]["state"]) == (run.id, "interrupted")
    values = lab.values(run)
    assert values == list(range(len(values)))
    assert values[-1] >= max(value for value, at in ramp.sent if at <= killed_at - 0.5)
    published = [
        v for b in subscriber.on("gc1/signal/fid") if b["run_id"] == run.id for v in b["raw"]
    ]
    assert set(published) <= set(values)


def test_sigterm_loses_nothing_that_had_arrived(lab, ramp):
    lab.add({"adc": ramp.table}).start()
    until(lambda: len(ramp.sent) > 50)
    sent = len(ramp.sent)
    lab.stop()
    (run,) = lab.runs()
    values = lab.values(run)
    assert values == list(range(len(values)))
    assert len(values) >= sent
    assert lab.start().wait_for_result(run)["run"]["state"] == "interrupted"


def test_a_killed_worker_is_replaced_and_none_outlives_the_daemon(lab, ramp):
    lab.add({"adc": ramp.table}, run_time_s=0.5).start()
    workers = psutil.Process(lab.process.pid).children
    until(workers, "a worker")[0].kill()
    for run in lab.wait_for_runs(2)[:2]:
        assert lab.wait_for_result(run)["revision"] == 1
    (worker,) = workers()
    lab.kill()
    with suppress(psutil.NoSuchProcess):
        until(lambda: worker.status() == psutil.STATUS_ZOMBIE, "the worker to end")


def test_a_second_daemon_on_the_data_directory_is_refused(lab, ramp):
    lab.add({"adc": ramp.table}).start()
    assert "in use by another chromd" in lab.command("run", check=2).stderr
    lab.wait_for_state("running")


@pytest.fixture
def small_disk(lab):
    lab.data_dir.mkdir()
    mount = [require_program("mount"), "-t", "tmpfs", "-o", "size=3m", "tmpfs", lab.data_dir]
    if subprocess.run(mount, capture_output=True).returncode:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("mounting a tmpfs needs root")
    yield lab.data_dir
    lab.kill()
    subprocess.run(["umount", "--lazy", lab.data_dir], check=True)


def test_a_full_disk_raises_an_alarm_and_recording_resumes(
    lab, ramp, broker, subscriber, small_disk
):
    lab.use(broker).add({"adc": ramp.table}, run_time_s=1).start()
    lab.wait_for_runs(1)
    with (small_disk / "filler").open("wb", buffering=0) as filler, suppress(OSError):
        while True:
            filler.write(bytes(4096))
    alarmed = subscriber.wait_for("status", lambda status: "store" in status["alarms"])
    assert "the disk is full" in alarmed["alarms"]["store"]
    sent = len(ramp.sent)
    until(lambda: len(ramp.sent) > sent + 2 * ramp.rate_hz, "two runs on the full disk")

    (small_disk / "filler").unlink()
    subscriber.wait_for("event", lambda event: event["kind"] == "alarm_cleared")
    lab.wait_for_result(lab.runs()[-1])
    lab.stop()
    values = lab.values(*lab.runs())
    assert values == list(range(len(values)))
    assert len(values) > sent + 2 * ramp.rate_hz
    assert all(lab.result(run) for run in lab.runs()[:3])
    with closing(sqlite3.connect(small_disk / "chromd.sqlite")) as db:
        assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_a_step_of_the_wall_clock_changes_no_area_and_no_order(lab):
    require_program("faketime")
    library = next(Path("/usr/lib").glob("**/faketime/libfaketimeMT.so.1"))
    offset = lab.folder / "offset"
    offset.write_text("+0")
    with Ramp(speed=40, value=gaussian_each_minute) as device:
        lab.add({"adc": device.table}, run_time_s=60).start(
            LD_PRELOAD=str(library),
            FAKETIME_TIMESTAMP_FILE=str(offset),
            FAKETIME_NO_CACHE="1",
            FAKETIME_DONT_FAKE_MONOTONIC="1",
        )
        count = len(lab.wait_for_runs(1))
        offset.write_text("-3d")
        runs = lab.wait_for_runs(count + 3)
        results = [lab.wait_for_result(run) for run in runs]
    assert runs[-1].started < runs[0].started
    assert [int(run.id.split("-")[1]) for run in runs] == list(range(1, len(runs) + 1))
    for result in results:
        (peak,) = result["signals"][0]["peaks"]
        assert peak["area"] == pytest.approx(100 * np.sqrt(2 * np.pi), rel=0.005)


def test_a_frozen_daemon_catches_up_with_no_gap(lab, ramp):
    lab.add({"adc": ramp.table}).start().wait_for_state("running")
    lab.process.send_signal(signal.SIGSTOP)
    sent = len(ramp.sent)
    until(lambda: len(ramp.sent) > sent + 1.5 * ramp.rate_hz)
    lab.process.send_signal(signal.SIGCONT)
    until(lambda: len(lab.values(*lab.runs())) > sent + 3 * ramp.rate_hz)
    lab.stop()
    (run,) = lab.runs()
    (recorded,) = lab.signals(run)
    assert run.gaps == []
    np.testing.assert_allclose(recorded.time_min * 60 * ramp.rate_hz, recorded.values, atol=1e-6)


def test_a_daemon_whose_store_is_deleted_carries_on_in_a_new_one(lab, ramp):
    lab.add({"adc": ramp.table}).start().wait_for_state("running")
    (lab.data_dir / "chromd.sqlite").unlink()
    until(lambda: any("-000002-" in run.id for run in lab.runs()), "a run in the new store")
    until(lambda: "damaged_store" in (lab.status() or {}).get("alarms", {}), "the alarm")
    lab.stop()
    assert "removed or replaced" in lab.log
