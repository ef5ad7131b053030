"""Real controllers and collectors, through a real Mosquitto."""

import time

import pytest

from chromd.daemon.archive import export
from chromd.daemon.store import tracks
from chromd.daemon.store.database import reading
from support.central import Central
from support.mosquitto import Subscriber
from support.waiting import until
from support.web import with_assay


def acquire(lab, count):
    """Record so many runs, each up to its result."""
    for _ in range(count):
        lab.wait_for_state("ready")
        before = len(lab.runs())
        lab.ask("start", instrument="gc1")
        lab.wait_for_result(lab.wait_for_runs(before + 1)[-1])


def assert_same(lab, central):
    with reading(lab.data_dir) as here, central.reading() as there:
        for run in lab.runs():
            ours, theirs = export.describe(here, run.id), export.describe(there, run.id)
            assert (theirs.run, theirs.seal, theirs.logbook) == (ours.run, ours.seal, ours.logbook)
            assert (theirs.results, theirs.signatures) == (ours.results, ours.signatures)
            values = [tracks.read_signals(db, run.id)[0].values.tolist() for db in (here, there)]
            assert values[0] == values[1]


def drained(lab):
    """The queue is filled a moment after a change, so it has to stay empty for a while."""
    for _ in range(2):
        until(lambda: lab.status()["unarchived"] == 0, "the spool to empty")
        time.sleep(0.6)


def test_runs_and_their_later_revisions_reach_the_archive(lab, ramp, broker, central):
    central.start()
    lab.use(broker, spool=True).add({"adc": ramp.table}, run_time_s=0.7, trigger="command").start()
    acquire(lab, 2)
    drained(lab)
    assert_same(lab, central)
    lab.command("reprocess", "last", "--reason", "a second look")
    drained(lab)
    assert_same(lab, central)
    central.command("verify")
    central.stop()
    lab.stop()


@pytest.mark.parametrize("central", ["sqlite"], indirect=True)
def test_a_broker_s_acknowledgement_frees_nothing_but_a_collector_s_does(
    lab, ramp, broker, central
):
    lab.config["retention"] = {"max_store_mb": 0.001, "check_every_s": 0.1, "folder": "."}
    lab.use(broker, spool=True).add({"adc": ramp.table}, run_time_s=0.7, trigger="command")
    with Subscriber(broker.port) as subscriber:
        lab.start()
        acquire(lab, 2)
        subscriber.wait_for("spool/piece")
    recorded = [run.id for run in lab.runs()]
    until(lambda: "no collector has confirmed" in lab.status()["alarms"].get("retention", ""))
    assert recorded[0].startswith("gc1-000001")
    lab.command("archive", "last", "-o", lab.folder / "last.zip")
    assert "no collector" in lab.command("delete", "last", "--reason", "room", check=1).stderr
    assert lab.status()["unarchived"] == len(recorded)

    central.start()
    until(lambda: not lab.runs(), "retention to delete what is archived")
    assert [run.id for run in central.runs()] == recorded
    for each in (lab, central):
        each.command("verify")


def test_two_collectors_store_each_run_once_and_either_may_die(lab, ramp, broker, central):
    second = Central(central.folder, broker, central.config["archive"].get("url"), name="second")
    try:
        central.start()
        second.start()
        lab.use(broker, spool=True).add(
            {"adc": ramp.table}, run_time_s=0.7, trigger="command"
        ).start()
        for victim in (central, second):
            acquire(lab, 1)
            victim.kill()
            acquire(lab, 1)
            until(lambda: len(central.runs()) == len(lab.runs()), "the other to store the run")
            if victim is central:
                victim.start()
        drained(lab)
    finally:
        second.kill()
    assert [run.id for run in central.runs()] == [run.id for run in lab.runs()]
    assert_same(lab, central)
    central.command("verify")


def test_a_lost_archive_is_filled_again_by_respool(lab, ramp, broker, tmp_path):
    old, new = (Central(tmp_path / name, broker) for name in ("old", "new"))
    try:
        old.start()
        lab.use(broker, spool=True).add(
            {"adc": ramp.table}, run_time_s=0.7, trigger="command"
        ).start()
        acquire(lab, 2)
        drained(lab)
        old.stop()
        new.start()
        with Subscriber(broker.port) as stranger:
            stranger.client.unsubscribe("chromd/#")

            def is_refused():
                """The first may come before the collector has subscribed."""
                junk = bytes(5_000_000)
                stranger.client.publish("chromd/lab2/spool/piece", junk, 1).wait_for_publish()
                return "lab2: a message was refused" in new.log

            until(is_refused, "the collector to refuse an oversized message")
        lab.command("respool")
        until(lambda: len(new.runs()) == len(lab.runs()), "every run in the new archive")
        assert_same(lab, new)
        new.stop()
    finally:
        old.kill()
        new.kill()


@pytest.mark.parametrize("central", ["sqlite"], indirect=True)
def test_status_goes_out_while_a_backlog_is_sent_on_a_slow_line(lab, broker, central, subscriber):
    with_assay(lab).watch()
    central.start()
    lab.use(broker, spool=True, spool_kb_per_s=10).start()
    subscriber.wait_for("spool/piece")
    before = len(subscriber.on("status"))
    until(lambda: len(subscriber.on("status")) >= before + 2, "the status to be repeated")
    assert subscriber.on("status")[-1]["unarchived"] == len(lab.runs())
    assert central.runs() == []
