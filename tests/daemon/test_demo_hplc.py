"""The demo's HPLC behind its real drivers, from the sequence table to the stored peaks."""

import subprocess

import pytest

from chromd.simulators.hplc import COMPOUNDS, TRAY
from support.lab import CHROMD
from support.waiting import until

SPEED = 30


@pytest.fixture
def demo(lab):
    """Starts demos in the lab's folder, which print to its log."""
    printed = lab.folder / "daemon.log"

    def start():
        command = [*CHROMD, "demo", "--data-dir", lab.folder, "--speed", str(SPEED)]
        with printed.open("w") as out:
            lab.process = subprocess.Popen(command, stdout=out, stderr=out)
        until(lambda: lab.process.poll() is not None or "Ctrl-C" in lab.log, "the demo")
        assert lab.process.poll() is None, lab.log

    return start


def injections(lab, count):
    def made():
        return [run for run in lab.runs("complete") if run.instrument == "hplc"]

    for number in range(1, count + 1):
        until(lambda number=number: len(made()) >= number, f"injection {number}")
    return made()[:count]


def assert_peaks(lab, run, flow_ml_min=1.0, volume_ul=10):
    amounts, scale = TRAY[int(run.sample.vial)].amounts, flow_ml_min * SPEED
    present = [compound for compound in COMPOUNDS if amounts.get(compound.name)]
    peaks = lab.wait_for_result(run)["signals"][0]["peaks"]
    times = [compound.retention_ml / scale for compound in present]
    areas = [amounts[c.name] * volume_ul * c.response / scale for c in present]
    assert [peak["rt_min"] for peak in peaks] == pytest.approx(times, rel=0.005)
    assert [peak["area"] for peak in peaks] == pytest.approx(areas, rel=0.005)


def test_the_tray_is_quantified_unattended_until_its_bad_injection(lab, demo):
    demo()
    runs = injections(lab, 11)
    assert [int(run.sample.vial) for run in runs] == [1, 2, 3, 4, 5, 5, 5, 11, 12, 13, 20]
    for run in runs[:-1]:
        assert_peaks(lab, run)
    for run in runs[4:-1]:
        result, truth = lab.result(run), TRAY[int(run.sample.vial)].amounts
        amounts = {compound["name"]: compound["amount"] or 0 for compound in result["compounds"]}
        assert amounts == pytest.approx(truth, rel=0.01)
        assert result["verdict"]["status"] == "pass"
    bad = lab.wait_for_result(runs[-1])["signals"][0]["peaks"]
    assert len(bad) == len(COMPOUNDS)
    assert bad[0]["symmetry"] < 0.5
    assert bad[-1]["code"].startswith("V")
    (stop,) = until(lambda: lab.logbook("sequence_paused"), "the sequence to stop")
    assert "injection 11 failed: caffeine" in stop.message
    assert lab.instrument("hplc")["sequence"]["remaining"] == 1
    until(lambda: "caffeine: tailing" in lab.log, "the failure to come over MQTT")
    until(lambda: (lab.folder / "reports" / f"{runs[0].id}-r1.pdf").exists(), "a report")
    until(lambda: "Green tea (vial 11, sample)" in lab.log, "the sample's name")
    until(lambda: not lab.instrument("hplc")["devices"]["pump"]["readings"]["running"], "a stop")
    assert not lab.logbook("trigger_missed")
    lab.stop()


def test_the_flow_decides_the_times(lab, demo):
    demo()
    setpoints = {"pump": {"flow_ml_min": 0.5}}
    lab.write("slow.toml", {"acquisition": {"run_time_min": 2 / SPEED}, "setpoints": setpoints})
    line = {"sample": {"vial": "12", "volume_ul": 5}, "method": "slow.toml"}
    lab.ask("append_to_sequence", instrument="hplc", lines=[line], priority=True)
    [run] = until(
        lambda: [r for r in lab.runs("complete") if r.sample and r.sample.volume_ul], "it"
    )
    assert_peaks(lab, run, flow_ml_min=0.5, volume_ul=5)
    lab.stop()


def test_a_demo_starts_its_tray_afresh_where_one_was_killed(lab, demo):
    demo()
    injections(lab, 1)
    lab.kill()
    demo()

    def blanks():
        return [run for run in lab.runs("complete") if run.sample and run.sample.vial == "1"]

    until(lambda: len(blanks()) == 2, "the second demo's blank")
    lab.stop()
