"""A real broker on loopback, and a subscriber that notes all it hears."""

import getpass
import json
import socket
import subprocess
import threading
import time
from dataclasses import dataclass

import paho.mqtt.client as paho

from support.programs import require_program
from support.waiting import PATIENCE_S, until


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Mosquitto:
    """Keeps its port and its clients' sessions when it is stopped and started."""

    def __init__(self, folder, settings="allow_anonymous true"):
        self.port = free_port()
        self._program = require_program("mosquitto")
        self._config = folder / "mosquitto.conf"
        self._config.write_text(
            f"user {getpass.getuser()}\npersistence true\npersistence_location {folder}/\n"
            f"listener {self.port} 127.0.0.1\n{settings}\n"
        )
        self.process = None

    def start(self):
        self.process = subprocess.Popen(
            [self._program, "-c", self._config], stderr=subprocess.DEVNULL
        )
        until(lambda: is_listening(self.port), "Mosquitto to listen")

    def stop(self):
        if self.process:
            self.process.terminate()
            self.process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()


@dataclass(frozen=True)
class Heard:
    topic: str
    document: dict
    retained: bool
    at: float


class Subscriber:
    """A consumer as the docs recommend one: QoS 1 and a session that outlasts an outage."""

    def __init__(self, port, name="subscriber", prepare=None):
        self.heard = []
        subscribed = threading.Event()
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2, name, clean_session=False)
        self.client.reconnect_delay_set(0.1, 0.2)
        self.client.on_connect = lambda client, *_: client.subscribe("chromd/#", 1)
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = self._note
        if prepare:
            prepare(self.client)
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        assert subscribed.wait(PATIENCE_S)

    def _note(self, client, data, message):
        document = json.loads(message.payload or "null")
        self.heard.append(Heard(message.topic, document, message.retain, time.monotonic()))

    def on(self, topic):
        """The documents heard so far on a topic under ``chromd/lab1/``."""
        return [h.document for h in list(self.heard) if h.topic == f"chromd/lab1/{topic}"]

    def wait_for(self, topic, test=lambda document: True):
        return until(lambda: next(filter(test, self.on(topic)), None), f"a message on {topic}")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()
