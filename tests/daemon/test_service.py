"""The daemon under a service manager."""

import logging
import signal
import socket
import threading

import pytest

from chromd.daemon import service, systemd
from chromd.daemon.store import writer
from support.scripted import bench_for, table
from support.waiting import PATIENCE_S, eventually, until


@pytest.fixture
def manager(tmp_path_factory):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(str(tmp_path_factory.mktemp("notify") / "socket"))
        listener.settimeout(PATIENCE_S)
        yield listener


def wait_for(manager, line):
    until(lambda: line in manager.recv(4096).decode().split("\n"), line)


def test_the_manager_hears_of_each_phase(lab, ramp, manager):
    lab.add({"adc": ramp.table}).start(NOTIFY_SOCKET=manager.getsockname(), WATCHDOG_USEC="600000")
    for line in ("READY=1", "WATCHDOG=1", "WATCHDOG=1", "STATUS=gc1 running"):
        wait_for(manager, line)
    lab.process.send_signal(signal.SIGHUP)
    for line in ("RELOADING=1", "READY=1"):
        wait_for(manager, line)
    lab.process.terminate()
    wait_for(manager, "STOPPING=1")


async def test_the_watchdog_starves_while_the_writer_hangs(lab, monkeypatch):
    sent = []
    monkeypatch.setattr(systemd, "notify", lambda *lines: sent.extend(lines))
    monkeypatch.setattr(writer, "LONGEST_COMMIT_S", 1.0)
    disk = threading.Event()
    async with bench_for(lab.add({"adc": table("fid")})) as bench:
        store = bench.controller.services.writer
        store.submit(lambda db: disk.wait(PATIENCE_S))
        await eventually(lambda: not store.is_alive)
        service.feed_watchdog(bench.controller)
        assert sent == []
        disk.set()
        await eventually(lambda: store.is_alive)
        service.feed_watchdog(bench.controller)
        assert "WATCHDOG=1" in sent


def test_sighup_changes_the_method_for_later_runs_and_a_bad_file_changes_nothing(lab, ramp):
    lab.add({"adc": ramp.table}, trigger="command").start().wait_for_state("ready")
    lab.ask("start", instrument="gc1")
    lab.write("gc1.toml", {"acquisition": {"run_time_min": 0.005}})
    lab.process.send_signal(signal.SIGHUP)
    until(lambda: lab.logbook("method_reloaded"))
    assert lab.instrument()["run"]["run_time_min"] is None
    lab.ask("stop", instrument="gc1")

    lab.write("gc1.toml", {"acquisition": {"runtime_min": 9}})
    lab.process.send_signal(signal.SIGHUP)
    (refusal,) = until(lambda: lab.logbook("method_refused"))
    assert "runtime_min: unknown key; did you mean 'run_time_min'?" in refusal.message
    lab.ask("start", instrument="gc1")
    first, second = lab.wait_for_runs(2)
    assert second.duration_min == pytest.approx(0.005)
    assert [lab.wait_for_result(run)["method"]["revision"] for run in (first, second)] == [1, 2]


def test_every_journal_line_has_its_priority_and_no_control_code():
    record = logging.makeLogRecord({"msg": "a\n<0>b\x1b[2J", "levelname": "WARNING"})
    assert systemd.LogFormatter(for_journal=True).format(record) == "<4>a\n<4><0>b\\x1b[2J"
