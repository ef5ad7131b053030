import hashlib
import io
import json
import re
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from chromd.daemon.archive import bundle, files
from chromd.daemon.archive.bundle import BadArchiveError
from chromd.daemon.cli.app import app
from chromd.daemon.store import runs, tracks
from chromd.daemon.store.database import reading


@pytest.fixture(scope="module")
def sound(filled):
    file = io.BytesIO()
    with reading(filled) as db:
        bundle.write(db, [runs.find(db, "last").id], file)
    return file.getvalue()


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("bundle") / "runs.zip"


def check(path, content):
    path.write_bytes(content)
    return files.check(path)


def rewritten(content, ending, change, *, mend=True):
    """With one member changed, and the manifest made to agree."""
    with zipfile.ZipFile(io.BytesIO(content)) as old:
        members = {name: old.read(name) for name in old.namelist()}
    name = next(name for name in members if name.endswith(ending))
    members[name] = change(members[name])
    if mend:
        manifest = json.loads(members["manifest.json"])
        manifest["files"][name] = hashlib.sha256(members[name]).hexdigest()
        members["manifest.json"] = json.dumps(manifest)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as new:
        for name, member in members.items():
            new.writestr(name, member)
    return file.getvalue()


def setting(*keys, to):
    def change(text):
        whole = part = json.loads(text)
        for key in keys[:-1]:
            part = part[key]
        part[keys[-1]] = to
        return json.dumps(whole).encode()

    return change


def test_the_manuals_example_reads_it_without_chromd(sound, path, filled, monkeypatch):
    manual = (Path(__file__).parents[3] / "docs" / "archive.md").read_text()
    path.write_bytes(sound)
    monkeypatch.chdir(path.parent)
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], found := {})
    with reading(filled) as db:
        signal = tracks.read_signals(db, runs.find(db, "last").id)[0]
    np.testing.assert_array_equal(found["time_s"] / 60, signal.time_min)
    np.testing.assert_array_equal(found["readings"][:, 0], signal.values)
    assert found["result"]["revision"] == 1


def test_no_member_tells_when_it_was_written(sound):
    with zipfile.ZipFile(io.BytesIO(sound)) as archive:
        assert {member.date_time for member in archive.infolist()} == {(1980, 1, 1, 0, 0, 0)}


def test_it_is_listed_with_no_store(sound, path):
    (listed,) = check(path, sound)
    shown = CliRunner().invoke(app, ["contents", str(path)]).stdout
    assert listed.id in shown
    assert "is intact" in shown


@settings(max_examples=40)
@given(st.data())
def test_cut_short_it_is_refused(sound, path, data):
    with pytest.raises(BadArchiveError, match=r"runs\.zip: "):
        check(path, sound[: data.draw(st.integers(0, len(sound) - 1))])


@settings(max_examples=60)
@given(st.data())
def test_a_changed_byte_is_refused_or_is_one_that_means_nothing(sound, path, data):
    changed = bytearray(sound)
    changed[data.draw(st.integers(-600, 100) | st.integers(0, len(sound) - 1))] ^= data.draw(
        st.integers(1, 255)
    )
    with suppress(BadArchiveError):
        check(path, changed)
        with zipfile.ZipFile(path) as new, zipfile.ZipFile(io.BytesIO(sound)) as old:
            assert [*map(new.read, new.namelist())] == [*map(old.read, old.namelist())]


@pytest.mark.parametrize(
    ("ending", "change", "told"),
    [
        ("readings.f64", lambda raw: bytes(8) + raw[8:], "raw data of track 1"),
        ("readings.f64", lambda raw: raw[8:], "does not fit"),
        ("times.f64", lambda raw: b"\xff" * len(raw), "malformed"),
        ("run.json", lambda _: b"[" * 100_000, "run.json"),
        ("run.json", setting("run", "id", to="../x"), "run.id"),
        ("run.json", setting("run", "state", to="running"), "run.state"),
        ("run.json", setting("run", "number", to=2**70), "run.number"),
        ("run.json", setting("run", "number", to=99), "number was"),
        ("run.json", setting("run", "method", to=9), "a method is missing"),
        ("run.json", setting("run", "extra", to=1), "run.extra"),
        ("run.json", setting("seal", "parts", to="[]"), "malformed"),
        ("run.json", setting("methods", 0, "text", to=""), "was changed"),
        ("run.json", setting("tracks", 0, "channels", to="7"), "malformed"),
        ("run.json", setting("results", 0, "document", to="{}"), "malformed"),
        ("run.json", setting("audit", 0, "actor", to="bob"), "audit entry"),
        ("run.json", setting("audit", to=[]), "the audit trail tells otherwise"),
    ],
)
def test_a_manifest_that_agrees_saves_no_bad_content(sound, path, ending, change, told):
    with pytest.raises(BadArchiveError, match=told):
        check(path, rewritten(sound, ending, change))


@pytest.mark.parametrize(
    ("ending", "change", "told"),
    [
        ("manifest.json", setting("version", to=2), "upgrade chromd"),
        ("manifest.json", setting("runs", to=["other"]), "its runs are not"),
        ("manifest.json", setting("files", to={}), "its members are not"),
        ("run.json", lambda text: text + b" ", "the manifest's digest"),
        ("times.f64", lambda raw: b"\1" * 8 + raw[8:], "the manifest's digest"),
    ],
)
def test_what_differs_from_the_manifest_is_refused(sound, path, ending, change, told):
    with pytest.raises(BadArchiveError, match=told):
        check(path, rewritten(sound, ending, change, mend=False))


@pytest.mark.parametrize("limit", ["MOST_JSON_BYTES", "MOST_RAW_BYTES"])
def test_past_a_limit_it_is_refused(sound, path, monkeypatch, limit):
    monkeypatch.setattr(bundle, limit, 1000)
    with pytest.raises(BadArchiveError, match=r"(larger|more) than"):
        check(path, sound)
