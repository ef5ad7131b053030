import json

import pytest

from chromd.daemon.config import load_config
from chromd.daemon.integrity import configuration
from chromd.daemon.integrity.verification import verify, verify_store
from chromd.daemon.operations import Caller, perform
from chromd.daemon.postrun import evaluation
from chromd.daemon.store import audit, methods
from chromd.daemon.store.database import reading
from chromd.engine.errors import InputError
from support import scripted
from support.assay import METHOD
from support.scripted import bench_for, table


def entries(lab, action):
    with reading(lab.data_dir) as db:
        return list(audit.entries(db, "action = ?", action))


def test_manual_integration_is_told_with_who_where_why_old_and_new(store, command):
    (entry,) = json.loads(command("audit", "last", "--user", "ann", "--json"))
    said = [entry[key] for key in ("action", "door", "origin", "reason")]
    assert said == ["manual_integration", "cli", "bench-2", "a ghost peak"]
    assert entry["old"]["manual_events"] == "[]"
    assert json.loads(entry["new"]["manual_events"])[0]["event"] == "delete_peak"
    assert "revision: 1 -> 2" in command("audit", "--last", "1")
    assert "state: pending -> skipped" in command("audit", "--subject", "hplc-seq-1")
    assert command("audit", "--until", "2001-01-01") == ""
    assert "logged" not in command("audit")
    assert "logged" in command("audit", "--all", "--since", "2001-01-01T00:00+02:00")


async def test_a_method_edited_on_disk_is_a_revision_and_going_back_is_recorded(lab, command):
    lab.add({"adc": table("fid")}, run_time_s=60, trigger="command")
    async with bench_for(lab) as bench:
        for minutes in (2.0, 2.0, 1.0):
            lab.write("gc1.toml", {"acquisition": {"run_time_min": minutes}})
            await bench.controller.reload_methods()
    loaded = [json.loads(each.new) for each in entries(lab, "method_in_force")]
    assert [each["revision"] for each in loaded] == [1, 2, 1]
    assert "-run_time_min = 2.0\n+run_time_min = 1.0" in loaded[-1]["difference"]
    assert len(json.loads(command("methods", "--json"))) == 2
    assert "-run_time_min = 1.0\n+run_time_min = 2.0" in command("methods", "gc1.toml", "2")
    assert command("methods", "gc1.toml", "1", "--text") == (lab.folder / "gc1.toml").read_text()
    with pytest.raises(InputError, match="no revision 3"):
        command("methods", "gc1.toml", "3")


def test_two_stores_revisions_of_one_name_and_number_lie_side_by_side(db):
    other = methods.MethodText(METHOD.name, METHOD.path, "# another lab's")
    row = {"name": other.name, "revision": 1, "digest": other.digest, "text": other.text}
    row |= {"path": str(other.path), "created": "then"}
    adopted = methods.adopt(db, row, "lab2")
    assert methods.adopt(db, row, "lab2") == adopted
    assert methods.get(db, methods.store(db, other)).revision == 2
    assert methods.find(db, METHOD.name, 1).source == METHOD
    assert verify_store(db).findings == []


def test_a_changed_configuration_is_recorded_once_and_without_its_secrets(lab, db):
    for secret in ("hunter2", "hunter2", "swordfish"):
        device = {"driver": "x", "api_key": secret, "url": f"tcp://me:{secret}@127.0.0.1"}
        lab.config["daemon"]["buffer_h"] = len(secret)
        lab.add({"adc": device}, output={"folder": "out", "command": ["send", secret]})
        with db.atomic():
            configuration.record(db, configuration.settings_of(load_config(lab.path)))
    first, second = entries(lab, "configuration_changed")
    difference = json.loads(second.new)["difference"]
    assert "-daemon.buffer_h = 7.0\n+daemon.buffer_h = 9.0" in difference
    assert "+instruments.gc1.devices.adc.api_key" in difference
    assert not any(word in f"{first}{second}" for word in ("hunter2", "swordfish"))


@pytest.mark.parametrize("fails", [False, True])
async def test_the_daemon_seals_a_run_even_if_its_processing_fails(lab, monkeypatch, fails):
    def refuse(*arguments):
        raise InputError("no good")

    if fails:
        monkeypatch.setattr(evaluation, "evaluate_first", refuse)
    lab.add({"adc": table("fid")}, trigger="command")
    async with bench_for(lab) as bench:
        await bench.send(scripted.ramp(0, 10))
        await bench.reaches("ready")
        await bench.ask("start")
        await bench.send(scripted.ramp(10, 60))
        await bench.stored()
        during = verify(lab.data_dir)
        assert (during.findings, len(during.unsealed)) == ([], 1)
        await bench.ask("stop")
        await bench.processed()
        monkeypatch.undo()
        await perform(
            bench.controller.context(Caller("ann", "test")), "reprocess", {"runs": ["last"]}
        )
    after = verify(lab.data_dir)
    assert (after.findings, len(after.sealed)) == ([], 1)
    assert [each.actor for each in entries(lab, "run_started")] == ["ann"]


def test_the_head_is_published_and_fits_the_store(lab, broker, subscriber, ramp):
    lab.use(broker).add({"adc": ramp.table}, trigger="command").start()
    subscriber.wait_for("audit")
    lab.stop()
    with reading(lab.data_dir) as db:
        head = vars(audit.head(db))
    subscriber.wait_for("audit", lambda told: told == head)
