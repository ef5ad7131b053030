import json
import re

import numpy as np
import pytest
from jinja2 import StrictUndefined
from jinja2.sandbox import ImmutableSandboxedEnvironment

from support.mosquitto import Subscriber
from support.scripted import bench_for
from support.traces import gaussian, noise, times
from support.waiting import eventually

ODD = "C3+/# '{{ 1 / 0 }}\" α"
NAMES = ["C3=", "C3+", ODD, "absent"]
TEMPLATES = ImmutableSandboxedEnvironment(undefined=StrictUndefined)


class Home(Subscriber):
    """Reads the broker as Home Assistant does."""

    def __init__(self, broker, name):
        super().__init__(broker.port, name)
        self.client.subscribe("ha/#", 1)

    @property
    def held(self):
        return {heard.topic: heard.document for heard in list(self.heard)}

    @property
    def sensors(self):
        return {d["name"]: d for topic, d in self.held.items() if d and topic.startswith("ha/")}

    def shows(self, name, topic="state_topic", template="value_template"):
        sensor = self.sensors.get(name)
        if document := sensor and self.held.get(sensor[topic]):
            return TEMPLATES.from_string(sensor[template]).render(value_json=document)
        return None

    def availability(self, name):
        return self.shows(name, "availability_topic", "availability_template")


def method(names):
    compounds = [
        {"name": name, "rt_min": NAMES.index(name) * 0.8 + 1, "amount_per_response": 2}
        for name in names
    ]
    return {"quantitation": {"unit": "ppm"}, "compounds": compounds}


def drop_trace(folder):
    """Returns the first peak's area. The second and third are twice and three times as large."""
    time = times(rate_hz=5)
    first, *others = (gaussian(time, 1 + 0.8 * n, 50 * (n + 1)) for n in range(3))
    rows = np.c_[time, first + sum(others) + noise(time, 0.01)]
    np.savetxt(folder / "a.part", rows, delimiter=",", header="time_min,signal", comments="")
    (folder / "a.part").rename(folder / "inbox" / "a.csv")
    return np.trapezoid(first, time * 60)


async def test_states_and_amounts_are_shown_through_restarts_and_changes_of_method(lab, broker):
    lab.use(broker, home_assistant=True, home_assistant_prefix="ha")
    lab.watch("gc.1", method(NAMES))
    with Home(broker, "first") as home:
        other = "ha/sensor/chromd_lab2/x/config"
        home.client.publish(other, '{"name": "Foreign"}', 1, retain=True).wait_for_publish()
        async with bench_for(lab) as bench:
            await eventually(lambda: home.shows("absent") == "None" and home.shows("State"))
            assert (home.shows(ODD), home.shows("Sampled")) == ("None", "None")
            area = drop_trace(lab.folder)
            await eventually(lambda: home.shows(ODD) != "None")
            with Home(broker, "restarted") as late:
                await eventually(lambda: late.sensors == home.sensors)
                check_sensors(late, area)
            lab.write("gc.1.toml", method(NAMES[1:]))
            await bench.controller.reload_methods()
            await eventually(lambda: "C3=" not in home.sensors)
        await eventually(lambda: home.availability("State") == "offline")

    lab.write("gc.1.toml", method(["C3+"]))
    with Home(broker, "later") as home:
        await eventually(lambda: ODD in home.sensors)
        async with bench_for(lab):
            await eventually(lambda: not {ODD, "absent"} & home.sensors.keys())
            await eventually(lambda: len(home.held["chromd/lab1/gc.1/amounts"]["compounds"]) == 1)
            assert float(home.shows("C3+")) == pytest.approx(4 * area, rel=0.01)
            assert "Foreign" in home.sensors


def check_sensors(home, area):
    amounts = [float(home.shows(name)) for name in NAMES[:3]]
    assert amounts == pytest.approx([2 * area, 4 * area, 6 * area], rel=0.01)
    assert {home.sensors[name]["unit_of_measurement"] for name in NAMES} == {"ppm"}
    assert (home.shows("absent"), home.shows("Alarms")) == ("None", "0")
    assert home.shows("State") in home.sensors["State"]["options"]
    attributes = home.shows(ODD, "json_attributes_topic", "json_attributes_template")
    assert json.loads(attributes)["revision"] == 1
    ours = home.sensors.keys() - {"Foreign"}
    assert len({home.sensors[name]["unique_id"] for name in ours}) == len(ours) == 13
    assert all(home.shows(name) and home.availability(name) == "online" for name in ours)
    for topic in home.held:
        assert re.fullmatch(r"chromd/.*|ha/sensor/[\w-]+/[\w-]+/config", topic, re.ASCII)


async def test_nothing_is_announced_by_default(lab, broker, subscriber):
    subscriber.client.subscribe("#", 1)
    lab.use(broker).watch(method=method(NAMES))
    async with bench_for(lab):
        drop_trace(lab.folder)
        await eventually(lambda: subscriber.on("hplc/result"))
    assert not [h.topic for h in subscriber.heard if h.topic.endswith(("/config", "/amounts"))]
