import numpy as np
import pytest

from chromd.engine.formats.reading import read_file
from support.ramp import Ramp

AREA = 100 * np.sqrt(2 * np.pi)


def two_peaks(index):
    time_s = index / 50
    return round(sum(100 * np.exp(-0.5 * (time_s - at) ** 2) for at in (20, 40)), 6)


def areas(result):
    return [peak["area"] for peak in result["signals"][0]["peaks"]]


def test_manual_events_stay_with_the_run_whether_the_daemon_runs_or_not(lab, broker, subscriber):
    with Ramp(speed=100, value=two_peaks) as device:
        trigger = {"kind": "cycle", "count": 1}
        lab.use(broker).add({"adc": device.table}, run_time_s=60, trigger=trigger).start()
        assert areas(subscriber.wait_for("gc1/result")) == pytest.approx([AREA, AREA], rel=0.005)
    split = {"event": "split_peak", "start_min": 20 / 60}
    lab.write("manual.toml", {"integration": {"manual_events": [split]}})
    second = lab.json(
        "reprocess", "last", "--manual", lab.folder / "manual.toml", "--reason", "why"
    )
    assert areas(second) == pytest.approx([AREA / 2, AREA / 2, AREA], rel=0.02)
    subscriber.wait_for("gc1/result", lambda result: result["revision"] == 2)
    lab.stop()

    lab.write("other.toml", {"integration": {"height_reject": 1.0}})
    third = lab.json("reprocess", "last", "--method", lab.folder / "other.toml")
    assert (third["revision"], third["method"]["name"], len(areas(third))) == (3, "other.toml", 3)
    refused = lab.command("reprocess", "last", "--manual", lab.folder / "other.toml", check=2)
    assert "holds more than" in refused.stderr
    lab.write("manual.toml", {})
    fourth = lab.json("reprocess", "last", "--manual", lab.folder / "manual.toml")
    assert (fourth["method"]["name"], len(areas(fourth))) == ("other.toml", 2)
    assert [change["after"] for change in fourth.pop("changes")].count(None) >= 1
    assert lab.json("show", "last") == fourth
    lab.command("export", "last", "-o", lab.folder / "run.cdf")
    exported = read_file(lab.folder / "run.cdf")
    assert exported.signals[0].values.tolist() == lab.values(*lab.runs())
    assert areas(exported.result.model_dump()) == areas(fourth)
    assert lab.logbook("run_reprocessed")[0].message.endswith(": why")
