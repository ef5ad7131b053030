import json
import stat

import pytest
from typer.testing import CliRunner

from chromd.daemon.access import passwords
from chromd.daemon.access.errors import (
    ConflictError,
    NotLoggedInError,
    NotPermittedError,
    PasswordExpiredError,
)
from chromd.daemon.cli.app import app
from chromd.daemon.control.session_file import path_for
from chromd.daemon.errors import RefusedError
from chromd.engine.errors import InputError
from support.lab import PASSWORD

READING = [
    "runs",
    "show last",
    "export last -o x.csv",
    "report last -o x.html",
    "logbook",
    "reprocess last",
    "sequence list",
    "sequence show",
]


@pytest.fixture
def chromd(lab, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(lab.folder / "state"))
    monkeypatch.setenv("CHROMD_CONFIG", str(lab.save().path))
    monkeypatch.delenv("CHROMD_TOKEN", raising=False)
    monkeypatch.setattr(passwords, "MEMORY_KIB", 8)

    def run(line, *typed):
        words = line.split() + ["--password-stdin"] * bool(typed)
        done = CliRunner().invoke(app, words, "\r\n".join(typed), catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return done.stdout

    return run


def test_a_lab_sets_up_its_users(chromd, lab, monkeypatch):
    assert "no users" in chromd("whoami")
    assert "must log in" in chromd("user add ann --full-name Ann --role administrator", PASSWORD)
    with pytest.raises(InputError, match="--password-stdin"):
        chromd("login ann")
    chromd("login ann", PASSWORD)
    assert stat.S_IMODE(path_for(lab.data_dir).stat().st_mode) == 0o600
    chromd("role add night view")
    chromd("role set night view control")
    chromd("user add bob --full-name [red]Bob --role viewer", "a temporary one")
    chromd("user set bob --role night")
    with pytest.raises(ConflictError, match="changed by ann"):
        chromd("user disable bob --expect-revision 1")
    assert "disabled" in chromd("user disable bob")
    assert "active" in chromd("user enable bob")
    assert "[red]Bob" in chromd("user list")
    chromd("user passwd bob --reset", "another temporary")
    chromd("logout")
    with pytest.raises(PasswordExpiredError):
        chromd("login bob", "another temporary")
    chromd("user passwd bob", "another temporary", "known only to bob")
    chromd("login bob", "known only to bob")
    token = chromd("token create wall --permission view --days 1").strip()
    monkeypatch.setenv("CHROMD_TOKEN", token)
    assert json.loads(chromd("whoami --json"))["permissions"] == ["view"]
    assert chromd("runs --json") == "[]\n"
    assert token not in chromd("token list")
    chromd(f"token revoke {json.loads(chromd('token list --json'))[0]['id']}")
    with pytest.raises(NotLoggedInError):
        chromd("runs")
    assert "administrator, night" in chromd("user recover bob --reason forgotten", PASSWORD)


def test_reading_needs_the_permission_to_view(chromd, lab, monkeypatch):
    chromd("role add blind control")
    session = lab.add_user("bob", "blind")
    for token, error in [("", NotLoggedInError), (session, NotPermittedError)]:
        monkeypatch.setenv("CHROMD_TOKEN", token)
        for line in READING:
            with pytest.raises(error):
                chromd(line)


def test_a_session_that_others_can_read_is_refused(chromd, lab):
    lab.add_user("bob", "viewer")
    chromd("login bob", PASSWORD)
    path_for(lab.data_dir).chmod(0o644)
    with pytest.raises(RefusedError, match="others can read"):
        chromd("runs")
