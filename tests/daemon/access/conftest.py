import pytest

from chromd.daemon.access import passwords


@pytest.fixture(autouse=True)
def _own_sessions_and_cheap_hashes(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.delenv("CHROMD_TOKEN", raising=False)
    monkeypatch.setattr(passwords, "MEMORY_KIB", 8)
