import json
from datetime import UTC, datetime, timedelta

from support.waiting import until

TOPIC = "chromd/lab1/gc1/command"


def command(name, id_, age_s=0, **arguments):
    time = (datetime.now(UTC) - timedelta(seconds=age_s)).isoformat()
    return json.dumps({"command": name, "id": id_, "time": time, "arguments": arguments})


def listening(lab, subscriber):
    lab.start().wait_for_state("ready")
    subscriber.wait_for("gc1/signal/fid")


def test_a_fresh_command_is_done_once_and_no_other_at_all(lab, ramp, broker, subscriber):
    subscriber.client.publish(TOPIC, command("start", "kept"), 1, retain=True).wait_for_publish()
    listening(
        lab.use(broker, commands=True).add({"adc": ramp.table}, trigger="command"), subscriber
    )
    payloads = [
        command("start", "old", age_s=120),
        '{"command": "start"}',
        "[1]",
        '{"command": "\\ud800"}',
        command("reprocess", "other"),
        command("start", "a", sample={"name": "Batch 7"}),
        command("stop", "b"),
        command("start", "a"),
    ]
    for payload in payloads:
        subscriber.client.publish(TOPIC, payload, 1)
    until(lambda: len(subscriber.on("gc1/reply")) == len(payloads))
    replies = subscriber.on("gc1/reply")
    assert [reply["ok"] for reply in replies] == [False] * 5 + [True, True, False]
    assert "stale" in replies[0]["error"]
    (run,) = lab.runs()
    assert (run.id, run.sample.name) == (replies[5]["result"]["id"], "Batch 7")


def test_commands_are_off_unless_enabled(lab, ramp, broker, subscriber):
    listening(lab.use(broker).add({"adc": ramp.table}, trigger="command"), subscriber)
    subscriber.client.publish(TOPIC, command("start", "a"), 1).wait_for_publish()
    heard = len(subscriber.on("gc1/signal/fid"))
    until(lambda: len(subscriber.on("gc1/signal/fid")) > heard + 3)
    assert (lab.runs(), subscriber.on("gc1/reply")) == ([], [])
