"""The Mosquitto example, with certificates from its own script."""

import json
import shutil
import ssl
import subprocess
from pathlib import Path

import pytest

from support.central import Central
from support.mosquitto import Mosquitto, Subscriber
from support.programs import require_program
from support.waiting import until

EXAMPLE = Path(__file__).parents[3] / "examples/mosquitto"


@pytest.fixture
def keys(tmp_path_factory):
    require_program("openssl")
    folder = tmp_path_factory.mktemp("keys")
    for names in (["broker", "IP:127.0.0.1"], ["lab1"], ["lab2"], ["collector1"], ["lims"]):
        issue = [EXAMPLE / "issue-certificate", *names]
        subprocess.run(issue, cwd=folder, check=True, capture_output=True)
    shutil.copy(EXAMPLE / "acl", folder)
    return folder


@pytest.fixture
def broker(keys):
    """Only the example's paths and its port are changed."""
    text = (EXAMPLE / "chromd.conf").read_text().replace("/etc/mosquitto/chromd", str(keys))
    with Mosquitto(keys, text.replace("listener 8883\n", "")) as running:
        yield running


def credentials(keys, name):
    files = {"ca_file": "ca.pem", "cert_file": f"{name}.pem", "key_file": f"{name}.key"}
    return {key: str(keys / file) for key, file in files.items()}


def client(broker, keys, name, client_id=None):
    context = ssl.create_default_context(cafile=keys / "ca.pem")
    context.load_cert_chain(keys / f"{name}.pem", keys / f"{name}.key")
    return Subscriber(broker.port, client_id or name, lambda c: c.tls_set_context(context))


def test_a_run_is_archived_and_each_client_hears_only_its_part(lab, ramp, broker, keys):
    central = Central(lab.folder / "central", broker).use(broker, **credentials(keys, "collector1"))
    lab.use(broker, spool=True, **credentials(keys, "lab1"))
    try:
        with client(broker, keys, "lims") as lims, client(broker, keys, "lab2") as neighbour:
            central.start()
            lab.add({"adc": ramp.table}, run_time_s=0.7).start()
            assert until(central.runs, "a run in the archive")[0].id == lab.runs()[0].id
            lims.wait_for("gc1/result")
            assert {heard.topic for heard in lims.heard} == {"chromd/lab1/gc1/result"}
            assert neighbour.heard == []
    finally:
        central.kill()


def test_a_controller_cannot_write_as_another_or_throw_it_off(broker, keys):
    with (
        client(broker, keys, "collector1") as collector,
        client(broker, keys, "lab1") as lab1,
        client(broker, keys, "lab2", client_id="lab1") as lab2,
    ):
        lab1.client.on_disconnect = lambda *_: lab1.heard.append("thrown off")
        for topic in ("lab1/spool/piece", "lab1/spool/receipt", "lab1/status", "lab2/spool/piece"):
            lab2.client.publish(f"chromd/{topic}", json.dumps(topic), 1).wait_for_publish()
        until(lambda: collector.heard, "the one message that is allowed")
        collector.client.publish("chromd/lab1/spool/receipt", '"the collector\'s"', 1)
        lab1.wait_for("spool/receipt")
        assert [heard.topic for heard in collector.heard] == ["chromd/lab2/spool/piece"]
        assert [heard.document for heard in lab1.heard] == ["the collector's"]
