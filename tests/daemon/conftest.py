import pytest

from support.lab import Lab
from support.mosquitto import Mosquitto, Subscriber
from support.ramp import Ramp


@pytest.fixture
def lab(tmp_path):
    lab = Lab(tmp_path)
    yield lab
    lab.kill()


@pytest.fixture
def ramp():
    with Ramp() as device:
        yield device


@pytest.fixture
def broker(tmp_path_factory):
    with Mosquitto(tmp_path_factory.mktemp("broker")) as running:
        yield running


@pytest.fixture
def subscriber(broker):
    with Subscriber(broker.port) as listening:
        yield listening
