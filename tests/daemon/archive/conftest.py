import pytest

from chromd.daemon.workers.process import WorkerProcess
from support.archives import call_in_process, fill, lab_in


@pytest.fixture(scope="session")
def filled(tmp_path_factory):
    data_dir = tmp_path_factory.mktemp("filled")
    fill(data_dir)
    return data_dir


@pytest.fixture
def home(tmp_path, filled):
    return lab_in(tmp_path / "home", filled)


@pytest.fixture
def away(tmp_path):
    return lab_in(tmp_path / "away")


@pytest.fixture(autouse=True)
def _no_worker_processes(monkeypatch):
    monkeypatch.setattr(WorkerProcess, "call", call_in_process)
