"""The page on MQTT, held to what a daemon really publishes."""

import asyncio
import json
import math
import re
from datetime import UTC, datetime
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator, ValidationError

from chromd.daemon import checks
from chromd.daemon.config import load_config
from support.ramp import Ramp
from support.waiting import until

DOCS = Path(__file__).parents[3] / "docs"
METHOD = {
    "compounds": [{"name": "methane", "rt_min": 0.05, "window_min": 0.1, "amount_per_response": 1}],
    "limits": [{"value": "amount", "compound": "methane", "upper": "0.001"}],
}


def closed(schema):
    """The schema, with no key allowed that it does not name."""
    if isinstance(schema, list):
        return [closed(each) for each in schema]
    if not isinstance(schema, dict):
        return schema
    is_record = schema.get("type") == "object" and "properties" in schema
    shut = {"additionalProperties": False} if is_record else {}
    return {key: closed(value) for key, value in schema.items()} | shut


def documented():
    """A validator for each topic in the page's table, by the topic's pattern."""
    rows = re.findall(
        r"^\| (`.*?`) \|.*\((schemas/[\w-]+\.json)\) \|$", (DOCS / "mqtt.md").read_text(), re.M
    )
    return {
        re.sub(r"<\w+>", "[^/]+", f"chromd/lab1/{topic}"): Draft202012Validator(
            closed(json.loads((DOCS / schema).read_text()))
        )
        for topics, schema in rows
        for topic in re.findall(r"`(.*?)`", topics)
    }


def send(subscriber, name, /, **arguments):
    time = datetime.now(UTC).isoformat()
    command = {"command": name, "id": name, "time": time, "arguments": arguments}
    subscriber.client.publish("chromd/lab1/gc1/command", json.dumps(command), 1)
    return subscriber.wait_for("gc1/reply", lambda reply: reply["id"] == name)


def peaks(index):
    return 100 * math.exp(-((index % 100 - 50) ** 2) / 50) + index * 7 % 5 / 100


@pytest.mark.parametrize("central", ["sqlite"], indirect=True)
def test_every_message_is_on_a_listed_topic_and_fits_its_schema(lab, broker, subscriber, central):
    central.start()
    subscriber.client.subscribe("#", 1)
    with Ramp(speed=5, value=peaks) as detector:
        lab.use(broker, commands=True, spool=True, home_assistant=True)
        lab.add({"adc": detector.table}, run_time_s=6, trigger="command", method=METHOD)
        lab.start().wait_for_state("ready")
        subscriber.wait_for("gc1/signal/fid")
        assert not send(subscriber, "pause_sequence")["ok"]
        lines = [{"sample": {"name": "Lot 7"}, "replicates": 2}]
        assert send(subscriber, "submit_sequence", name="tray", lines=lines)["ok"]
        subscriber.wait_for("gc1/status", lambda status: status["run"] and status["sequence"])
        subscriber.wait_for("gc1/event", lambda event: event["kind"] == "limit_failed")
        subscriber.wait_for("gc1/amounts", lambda amounts: amounts["verdict"] == "fail")
        subscriber.wait_for("spool/receipt", lambda receipt: receipt["runs"])
        assert send(subscriber, "standby")
        lab.stop()
    asyncio.run(checks._try_broker(load_config(lab.path).mqtt, "lab1"))
    until(lambda: subscriber.on("check"))
    assert subscriber.on("gc1/result")[0]["compounds"][0]["amount"] > 0

    topics, used = documented(), set()
    for heard in list(subscriber.heard):
        if not re.fullmatch(r"homeassistant/sensor/chromd_lab1_\w+/\w+/config", heard.topic):
            matches = [pattern for pattern in topics if re.fullmatch(pattern, heard.topic)]
            assert len(matches) == 1, f"docs/mqtt.md should list {heard.topic} once"
            topics[matches[0]].validate(heard.document)
            used.update(matches)
    assert used == set(topics)


def test_a_key_that_is_not_documented_is_caught_at_any_depth():
    validator = documented()["chromd/lab1/[^/]+/status"]
    status = {"name": "gc1", "state": "ready", "channels": {"fid": {"unit": "mV"}}}
    validator.validate(status)
    status["channels"]["fid"]["colour"] = "red"
    with pytest.raises(ValidationError, match="colour"):
        validator.validate(status)
