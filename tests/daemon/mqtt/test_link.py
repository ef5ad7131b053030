"""The real daemon against a real Mosquitto."""

import ssl
import subprocess
from contextlib import closing

import pytest
import trustme

from chromd.daemon.store import outbox
from chromd.daemon.store.database import open_for_writing
from support.mosquitto import Mosquitto, Subscriber
from support.programs import require_program
from support.waiting import until


def numbered(subscriber):
    """Events and results as a consumer keeps them: in order of arrival, with repeats dropped."""
    heard = [h for h in list(subscriber.heard) if h.topic.endswith(("/event", "/result"))]
    return list({h.document["id"]: h for h in heard}.values())


def test_through_an_outage_and_a_restart_in_it_all_arrives_in_order(lab, ramp, broker, subscriber):
    lab.use(broker).add({"adc": ramp.table}, run_time_s=0.7).start()
    subscriber.wait_for("gc1/result")
    broker.stop()
    before = len(lab.runs())
    lab.wait_for_result(lab.wait_for_runs(before + 2)[-1])
    lab.kill()
    lab.start()
    last = lab.wait_for_runs(len(lab.runs()) + 1)[-1]
    lab.wait_for_result(last)
    status = lab.status()
    assert status["backlog"] > 0
    assert status["broker_connected"] is False

    broker.start()
    subscriber.wait_for("gc1/result", lambda result: result["run"]["id"] == last.id)
    lab.ask("stop", instrument="gc1")
    lab.wait_for_result(lab.runs()[-1])
    lab.stop()
    subscriber.wait_for("event", lambda event: event["kind"] == "daemon_stopped")
    messages = numbered(subscriber)
    assert [m.document["seq"] for m in messages] == list(range(1, len(messages) + 1))
    results = [m.document for m in messages if m.topic.endswith("/result")]
    assert [result["run"]["id"] for result in results] == [run.id for run in lab.runs()]
    assert len(messages) - len(results) == len(lab.logbook())
    stored = lab.result(last)
    assert any(stored.items() <= result.items() for result in results)


def test_a_backlog_beyond_the_brokers_queue_arrives_whole(lab, ramp, broker, subscriber):
    lab.data_dir.mkdir()
    with closing(open_for_writing(lab.data_dir)) as db, db.atomic():
        for _ in range(1200):
            outbox.put(db, "old/event", "{}")
    lab.use(broker).add({"adc": ramp.table}).start()
    subscriber.wait_for("gc1/signal/fid")
    assert len(subscriber.on("old/event")) < 1200, "live data waited for the backlog"
    subscriber.wait_for("old/event", lambda event: event["seq"] == 1200)
    assert [event["seq"] for event in subscriber.on("old/event")] == list(range(1, 1201))


def test_status_is_retained_and_ends_as_offline(lab, ramp, broker, subscriber):
    lab.use(broker).add({"adc": ramp.table}, run_time_s=600).start()
    running = subscriber.wait_for("gc1/status", lambda s: s["channels"]["fid"]["value"])
    assert (running["state"], running["run"]["run_time_min"]) == ("running", 10)
    online = subscriber.wait_for("status", lambda status: status["free_disk_mb"])
    assert (online["state"], online["alarms"]) == ("online", {})
    lab.stop()
    with Subscriber(broker.port, "latecomer") as latecomer:
        assert latecomer.wait_for("status")["state"] == "offline"
        assert latecomer.wait_for("gc1/status")["state"] == "offline"


def test_a_silent_device_shows_in_the_status_and_the_warnings(lab, ramp, broker, subscriber):
    lab.use(broker).add({"adc": ramp.table | {"silence_s": 0.5}}).start()
    subscriber.wait_for("gc1/signal/fid")
    ramp.paused = True
    subscriber.wait_for("gc1/status", lambda status: "silent" in (status["reason"] or ""))
    lab.ask("stop", instrument="gc1")
    assert any("silent" in text for text in subscriber.wait_for("gc1/result")["warnings"])


@pytest.fixture
def guarded_broker(tmp_path):
    """Asks for TLS, a client certificate and a password, and lets lab1 use only its own topics."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    trustme.CA().cert_pem.write_to_path(tmp_path / "other-ca.pem")
    for name, subject in (("broker", "127.0.0.1"), ("client", "lab1")):
        issued = authority.issue_cert(subject)
        issued.cert_chain_pems[0].write_to_path(tmp_path / f"{name}.pem")
        issued.private_key_pem.write_to_path(tmp_path / f"{name}.key")
    (tmp_path / "password").write_bytes(b"s3cret word\r\n")
    (tmp_path / "acl").write_text("user lab1\ntopic readwrite chromd/lab1/#\n")
    passwd = [
        require_program("mosquitto_passwd"),
        "-c",
        "-b",
        tmp_path / "users",
        "lab1",
        "s3cret word",
    ]
    subprocess.run(passwd, check=True, capture_output=True)
    files = {
        "cafile": "ca.pem",
        "certfile": "broker.pem",
        "keyfile": "broker.key",
        "password_file": "users",
        "acl_file": "acl",
    }
    settings = "".join(f"{key} {tmp_path / name}\n" for key, name in files.items())
    with Mosquitto(tmp_path, f"{settings}require_certificate true") as running:
        yield running


CREDENTIALS = {
    "username": "lab1",
    "password_file": "password",
    "ca_file": "ca.pem",
    "cert_file": "client.pem",
    "key_file": "client.key",
}


def test_tls_with_a_client_certificate_and_a_password_file(lab, ramp, guarded_broker, tmp_path):
    def log_in(client):
        context = ssl.create_default_context(cafile=tmp_path / "ca.pem")
        context.load_cert_chain(tmp_path / "client.pem", tmp_path / "client.key")
        client.tls_set_context(context)
        client.username_pw_set("lab1", "s3cret word")

    with Subscriber(guarded_broker.port, prepare=log_in) as subscriber:
        lab.use(guarded_broker, **CREDENTIALS).add({"adc": ramp.table}).start()
        subscriber.wait_for("gc1/signal/fid")
        assert all(finding["ok"] for finding in lab.json("check"))
        lab.stop()
    assert "s3cret" not in lab.log


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"ca_file": "other-ca.pem"}, "CERTIFICATE_VERIFY_FAILED"), ({"username": "x"}, "authorized")],
)
def test_a_broker_that_is_not_trusted_or_refuses_is_logged_once(
    lab, ramp, guarded_broker, change, cause
):
    lab.use(guarded_broker, **CREDENTIALS | change).add({"adc": ramp.table}, run_time_s=1).start()
    lab.wait_for_runs(2)
    (entry,) = until(lambda: lab.logbook("broker_down"))
    assert cause in entry.message
    lab.stop()


def test_check_finds_an_acl_that_drops_what_is_published(lab, ramp, guarded_broker):
    lab.config["daemon"]["id"] = "lab2"
    lab.use(guarded_broker, **CREDENTIALS).add({"adc": ramp.table})
    assert "did not come back" in lab.command("check", check=1).stdout
