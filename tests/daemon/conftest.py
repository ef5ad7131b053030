import pytest

from support.central import Central
from support.lab import Lab
from support.mosquitto import Mosquitto, Subscriber
from support.postgres import PostgresServer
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


@pytest.fixture(scope="session")
def postgres():
    with PostgresServer() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgres"])
def central(request, tmp_path_factory, broker):
    """A collector that has not been started, on each kind of store."""
    is_postgres = request.param == "postgres"
    url = request.getfixturevalue("postgres").new_database() if is_postgres else None
    central = Central(tmp_path_factory.mktemp("central"), broker, url)
    yield central
    central.kill()
