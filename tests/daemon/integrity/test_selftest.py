import json
import re
from dataclasses import replace
from pathlib import Path

import pytest
from typer.testing import CliRunner

from chromd.daemon.cli.app import app
from chromd.daemon.integrity import seals
from chromd.daemon.integrity.selftest.case_files import read_cases
from chromd.daemon.integrity.selftest.cases import run_case
from chromd.daemon.integrity.selftest.round_trip import round_trip
from chromd.engine import processing
from chromd.engine.errors import InputError
from chromd.engine.formats import write_signals
from support.assay import METHOD, signals_of

MANUAL = Path(__file__).parents[3] / "docs" / "verification.md"


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def cases(tmp_path):
    """The manual's example, with its files."""
    (example,) = re.findall(r"```toml\n(.*?)```", MANUAL.read_text(), re.S)
    (tmp_path / "caffeine.case.toml").write_text(example)
    (tmp_path / "assay.toml").write_text(METHOD.text)
    for name, number in [("low", 2), ("high", 4), ("cola", 6)]:
        write_signals(tmp_path / f"{name}.csv", signals_of(number)[:1])
    return tmp_path


def test_a_sound_installation_passes_with_a_labs_own_case(cases):
    done = invoke("selftest", "--cases", cases, "--json", "-o", cases / "report.html")
    report = json.loads(done.stdout)
    assert [check for check in report["checks"] if not check["passed"]] == []
    assert done.exit_code == 0
    assert report["checks"][-1]["case"] == "Caffeine assay"
    assert report["versions"]["chromd"] == processing.VERSION
    assert "PASSED" in (cases / "report.html").read_text()


def test_an_engine_that_is_two_percent_off_or_corrects_no_drift_fails(monkeypatch):
    def off(signal, *more):
        return replace(signal, values=signal.values * 1.02)

    monkeypatch.setattr(processing, "as_integrated", off)
    done = invoke("selftest", "--json")
    failed = {(c["case"], c["name"]) for c in json.loads(done.stdout)["checks"] if not c["passed"]}
    assert done.exit_code == 1
    assert ("Integration of separate peaks", "peak at 1 min area") in failed
    assert ("Drift correction, adaptive", "peak at 4 min baseline.0.1") in failed


def test_a_seal_that_notices_nothing_fails(monkeypatch):
    monkeypatch.setattr(seals, "check_run", lambda db, run_id: [])
    assert [check.name for check in round_trip() if not check.passed] == ["a changed sample"]


def test_an_approved_result_must_come_out_again(cases):
    (cases / "caffeine.case.toml").write_text('[[runs]]\nfile = "cola.csv"\nresult = "cola.json"')
    for passes in (True, False):
        saved = invoke("integrate", cases / "cola.csv", "--json").stdout
        (cases / "cola.json").write_text(saved if passes else saved.replace('"area":', '"area":1'))
        assert all(check.passed for check in run_case(read_cases(cases)[0])) == passes


def test_a_case_that_checks_nothing_and_a_folder_with_no_case_are_refused(cases):
    (cases / "caffeine.case.toml").write_text('[[runs]]\nfile = "cola.csv"')
    with pytest.raises(InputError, match="nothing is checked"):
        read_cases(cases)
    with pytest.raises(InputError, match="no case found"):
        read_cases(cases / "absent")
