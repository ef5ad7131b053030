import pytest

from support.plugins import install


@pytest.fixture(autouse=True)
def _wayward(tmp_path, monkeypatch):
    install(tmp_path / "site", monkeypatch)
