import csv

import numpy as np
import pytest
from rich.console import Console

from chromd.daemon.access.credentials import mark
from chromd.daemon.demo.view import SAMPLES_SHOWN, LiveView, sparkline
from support.corpus import CASES, needs_corpus
from support.lab import chromd


def test_the_demo_prints_and_stores_the_simulators_areas(lab):
    done = chromd("demo", "--data-dir", lab.folder, "--runs", 1, "--speed", 30)
    assert "fid: 4 peaks" in done.stdout
    run = next(run for run in lab.runs("complete") if run.instrument == "gc1")
    areas = [peak["area"] for peak in lab.json("show", run.id)["signals"][0]["peaks"]]
    assert areas == pytest.approx([200, 500, 100, 300], rel=0.01)


@needs_corpus
def test_a_replayed_chromatogram_gives_the_vendors_areas(lab):
    case = CASES / "waters-lc-empower-5x"
    replay = ["--replay", case / "signal.csv", "--speed", 200]
    done = chromd("demo", "--data-dir", lab.folder, "--runs", 1, *replay)
    (run,) = lab.runs()
    assert f"{run.id} · signal" in done.stdout
    assert (
        lab.values(run) == np.loadtxt(case / "signal.csv", delimiter=",", skiprows=1)[:, 1].tolist()
    )
    peaks = lab.result(run)["signals"][0]["peaks"]
    vendors = list(csv.DictReader((case / "vendor_peaks.csv").read_text().splitlines()))
    assert len(vendors) == 4
    for vendor in vendors:
        ours = min(peaks, key=lambda peak: abs(peak["rt_min"] - float(vendor["rt_min"])))
        assert ours["area"] == pytest.approx(float(vendor["area"]), rel=0.02)


def test_a_replay_with_uneven_times_keeps_its_retention_time_and_area(lab, tmp_path):
    time_s = np.r_[0, np.cumsum(np.linspace(0.1, 0.3, 500))]
    path = tmp_path / "uneven.txt"
    np.savetxt(path, np.c_[time_s, 100 * np.exp(-((time_s - 40) ** 2) / 8)], delimiter=",")
    replay = ["--replay", path, "--time-unit", "s", "--speed", 100]
    chromd("demo", "--data-dir", lab.folder, "--runs", 1, *replay)
    [peak] = lab.result(lab.runs()[0])["signals"][0]["peaks"]
    assert peak["rt_min"] * 60 == pytest.approx(40, abs=0.02)
    assert peak["area"] == pytest.approx(200 * np.sqrt(2 * np.pi), rel=0.01)


def test_the_demo_leaves_a_users_config_alone(lab):
    before = lab.save().path.read_text()
    assert "not the demo's own" in chromd("demo", "--data-dir", lab.folder, check=2).stderr
    assert lab.path.read_text() == before


def test_the_demo_refuses_a_folder_with_users_before_it_writes(lab):
    lab.add_user("ada", "administrator")
    mark(lab.data_dir)
    done = chromd("demo", "--data-dir", lab.folder, "--runs", 1, check=2)
    assert "has users" in done.stderr
    assert not list(lab.folder.glob("*-method.toml"))


def test_a_narrow_peak_survives_in_the_sparkline():
    values = np.zeros(SAMPLES_SHOWN)
    values[SAMPLES_SHOWN // 2] = 1
    assert sparkline(values, 4) == "▁▁█▁"


@pytest.mark.parametrize(("running", "flow"), [(True, "1.50"), (False, "0.00")])
def test_the_view_shows_the_pump_and_the_sequence(running, flow):
    view, console = LiveView(), Console(width=80)
    run = {"id": "hplc-3", "elapsed_min": 0.2, "run_time_min": 1, "sample": "[bold]Tea"}
    readings = {"flow_ml_min": 1.5, "pressure_bar": 180.04, "running": running}
    view.note_status(
        {"name": "hplc", "state": "running", "reason": None, "run": run, "channels": {}}
        | {"sequence": {"injections": 10, "remaining": 7}}
        | {"devices": {"pump": {"readings": readings}}}
    )
    with console.capture() as shown:
        console.print(view)
    assert "3 of 10  [bold]Tea" in shown.get()
    assert f"{flow} mL/min  180.0 bar" in shown.get()
