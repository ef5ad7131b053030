import json
import re
import sqlite3
from pathlib import Path
from unittest import mock

import pytest
from prometheus_client.parser import text_string_to_metric_families

from chromd.daemon.status import DeviceStatus, InstrumentStatus, Status
from chromd.daemon.store.database import reading
from chromd.daemon.views.tally import Tally
from chromd.daemon.web.metrics import MEANINGS, MOST_READINGS, Scrape
from chromd.drivers import Gap
from support.assay import assay_results
from support.scripted import ramp, table
from support.waiting import eventually
from support.web import api_for, with_assay

ROOT = Path(__file__).parents[3]
EXAMPLES = ROOT / "examples" / "monitoring"
LIMITED = {
    "compounds": [{"name": "methane", "rt_min": 0.1, "amount_per_response": 1}],
    "limits": [{"value": "amount", "compound": "methane", "lower": "1"}],
}


class Served:
    def __init__(self, text):
        self.samples = [s for each in text_string_to_metric_families(text) for s in each.samples]

    def __call__(self, name, **labels):
        """The values of a metric's series that have these labels."""
        return [
            s.value for s in self.samples if s.name == name and labels.items() <= s.labels.items()
        ]


def get(api, path, **headers):
    return api.get(api.base_url.join(path), headers=headers)


async def scrape(api):
    response = await get(api, "/metrics")
    assert response.headers["content-type"].startswith("text/plain; version=0.0.4")
    return Served(response.text)


async def test_runs_samples_gaps_and_verdicts_are_each_counted_once(lab):
    lab.add({"adc": table("fid")}, run_time_s=20, trigger="command", method=LIMITED)
    async with api_for(lab) as (bench, api):
        await bench.send(ramp(0, 1))
        await bench.reaches("ready")
        await bench.ask("start")
        await bench.send(ramp(1, 50), Gap("a cable"), ramp(80, 100))
        await bench.stored()
        served = await scrape(api)
        assert served("chromd_instrument_state", state="running") == [1]
        assert sum(served("chromd_instrument_state")) == 1
        assert served("chromd_runs_total") == [0, 0, 0]
        assert served("chromd_run_planned_seconds") == [pytest.approx(20)]
        assert served("chromd_broker_connected") == []
        await bench.send(ramp(100, 250))
        await bench.reaches("ready")
        await bench.stored()
        for _ in range(2):
            served = await scrape(api)
            assert served("chromd_runs_total", state="complete") == [1]
            assert served("chromd_samples_total", channel="fid") == [220]
            assert served("chromd_signal") == [249]
            assert served("chromd_gaps_total") == [1]
            assert served("chromd_gap_seconds_total") == [pytest.approx(3.1)]
            assert served("chromd_verdicts_total", verdict="not_evaluated") == [1]
            assert sum(served("chromd_verdicts_total")) == 1
            assert served("chromd_amount") == []


async def test_health_fails_while_nothing_is_stored_and_only_metrics_need_a_login(lab):
    token = lab.add({"adc": table("fid")}, trigger="command").add_user("vic", "viewer")
    async with api_for(lab) as (bench, api):
        assert (await get(api, "/metrics")).status_code == 401
        api.headers["authorization"] = f"Bearer {token}"
        assert (await scrape(api))("chromd_storing") == [1]
        writer = bench.controller.services.writer
        with mock.patch.object(writer, "_write", side_effect=full_disk()):
            await bench.send(ramp(0, 10))
            await eventually(lambda: writer.fault)
            probe = await get(api, "/healthz", authorization="")
            assert (probe.status_code, probe.text) == (503, "not storing\n")
            assert (await scrape(api))("chromd_storing") == [0]
        await eventually(lambda: not writer.fault)
        probe = await get(api, "/healthz", authorization="")
        assert (probe.status_code, probe.text) == (200, "ok\n")


def full_disk():
    error = sqlite3.OperationalError("database or disk is full")
    error.sqlite_errorcode = sqlite3.SQLITE_FULL
    return error


def queries():
    """All the PromQL of the examples."""
    dashboard = json.loads((EXAMPLES / "grafana.json").read_text())
    yield from (target["expr"] for panel in dashboard["panels"] for target in panel["targets"])
    yield from (variable["query"] for variable in dashboard["templating"]["list"])
    rules = (EXAMPLES / "alerts.yml").read_text()
    yield from re.findall(r"expr: (.*?)\n +(?:for|labels):", rules, re.S)


async def test_the_examples_and_the_manual_use_what_is_served(lab, broker):
    pump = {"pump": {"driver": "scripted", "channels": [{"name": "fid"}]}}
    with_assay(lab.use(broker, spool=True).add(pump, trigger="command")).watch("hplc")
    lab.config["daemon"]["low_disk_mb"] = 10**9
    async with api_for(lab) as (bench, api):
        await bench.send(ramp(0, 3000))
        await bench.reaches("ready")
        await bench.stored()
        await eventually(lambda: bench.controller.housekeeping.alarms)
        await eventually(lambda: bench.controller.status().unarchived)
        await eventually(lambda: bench.controller.tally.samples)
        device = type(bench.instrument.acquisition.devices[0])
        with mock.patch.object(device, "readings", {"pressure_bar": 142.0}):
            served = await scrape(api)
    last = {each.name: each.amount for each in assay_results()[-1].compounds}
    assert served("chromd_amount", compound="caffeine", unit="mg/L") == [last["caffeine"]]
    assert served("chromd_runs_total", instrument="hplc") == [0, 0, 0]

    selectors = re.findall(r"\b((?:chromd|process)_\w+)(?:{(.*?)})?", "\n".join(queries()))
    assert len(selectors) > 40
    for name, matchers in selectors:
        wanted = dict(re.findall(r'(\w+)="([^$"]*)"', matchers))
        wanted.pop("job", None)
        assert served(name, **wanted), (name, matchers)
    rows = re.findall(r"^\| `(\w+)` \|(.*)\|.*\|$", (ROOT / "docs/monitoring.md").read_text(), re.M)
    manual = {f"chromd_{name}": set(re.findall(r"\w+", labels)) for name, labels in rows}
    assert manual.keys() == {f"chromd_{name}" for name in MEANINGS}
    for sample in served.samples:
        assert sample.name.startswith("process_") or set(sample.labels) == manual[sample.name]


def test_readings_are_bounded_and_their_names_stay_text(lab):
    odd = 'a"}\n\\'
    readings = {odd: True, "mode": "remote"} | {f"r{n}": 1.0 for n in range(1000)}
    device = DeviceStatus(connected=True, problems=[], identity={}, readings=readings)
    instrument = InstrumentStatus(name="gc1", state="ready", devices={"pump": device})
    status = Status(id="lab1", state="online", version="1", instruments=[instrument])
    with reading(with_assay(lab).data_dir) as db:
        served = Served(Scrape(status, Tally(db), {}, is_storing=True).text())
    assert served("chromd_device_reading", reading=odd) == [1]
    assert len(served("chromd_device_reading")) == MOST_READINGS - 1
