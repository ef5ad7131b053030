"""The commands, as a user types them."""

import json
import socket
import stat

import numpy as np
import pytest

from chromd.daemon.control.address import socket_address
from support.lab import Lab, chromd
from support.mosquitto import free_port
from support.waiting import until


def test_a_run_is_started_stopped_listed_shown_and_exported(lab, ramp):
    lab.add({"adc": ramp.table}, trigger="command").start().wait_for_state("ready")
    assert "did you mean 'gc1'?" in lab.command("start", "gc2", check=2).stderr
    run_id = lab.json("start", "gc1")["id"]
    assert run_id in lab.command("status").stdout
    assert "has no result yet" in lab.command("show", run_id, check=1).stderr
    assert lab.command("stop", "gc1").stdout == f"Stopped {run_id}\n"
    lab.wait_for_result(*lab.runs())
    lab.stop()

    (run,) = lab.json("runs")
    assert {
        "id": run_id,
        "instrument": "gc1",
        "state": "complete",
        "gaps": [],
    }.items() <= run.items()
    assert lab.json("show", "last")["run"]["id"] == run_id
    kinds = [entry["kind"] for entry in lab.json("logbook", "gc1-000001")]
    assert kinds == ["run_started", "run_ended", "run_processed"]
    lab.command("export", run_id, "-o", lab.folder / "run.csv")
    table = np.genfromtxt(lab.folder / "run.csv", delimiter=",", names=True)
    assert table.dtype.names == ("time_min", "fid")
    assert table["fid"].tolist() == lab.values(*lab.runs())
    assert lab.json("status", check=1)["state"] == "offline"


def test_the_socket_is_private_survives_nonsense_and_works_in_a_deep_folder(tmp_path, ramp):
    folder = tmp_path / ("deep" * 40)
    folder.mkdir()
    lab = Lab(folder).add({"adc": ramp.table})
    try:
        lab.start()
        assert stat.S_IMODE((lab.data_dir / "chromd.sock").stat().st_mode) == 0o660
        for request in (
            b"\xff",
            b"[]",
            b"[" * 100_000,
            b'{"operation": "_instrument"}',
            b'{"operation": "start", "arguments": {"instrument": []}}',
        ):
            with socket_address(lab.data_dir) as address, socket.socket(socket.AF_UNIX) as client:
                client.connect(address)
                client.sendall(request + b"\n")
                assert json.loads(client.recv(4096))["code"] == "bad_input"
        until(lambda: lab.instrument()["state"] == "running")
    finally:
        lab.kill()


def test_init_writes_a_valid_config_and_overwrites_nothing(tmp_path):
    chromd("init", cwd=tmp_path)
    chromd("check", "--no-connect", cwd=tmp_path)
    assert "exists already" in chromd("init", cwd=tmp_path, check=2).stderr


def test_check_reports_every_part(lab, ramp):
    nowhere = ramp.table | {"address": f"tcp://127.0.0.1:{free_port()}"}
    lab.config["mqtt"] = {"port": free_port()}
    lab.add({"adc": ramp.table}).add({"adc": nowhere}, name="gc2")
    verdicts = {finding["name"]: finding["ok"] for finding in lab.json("check", check=1)}
    assert verdicts == {
        "config": True,
        "data_dir": True,
        "gc1.adc": True,
        "gc2.adc": False,
        "broker": False,
    }


@pytest.mark.parametrize("command", [["show"], ["export", "-o", "x.csv"]])
def test_an_unknown_run_is_bad_input(lab, command):
    assert "no run 'gc9'" in lab.save().command(*command, "gc9", check=2).stderr
