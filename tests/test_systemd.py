import subprocess
import sys
from pathlib import Path

import pytest

from support.programs import require_program

FOLDER = Path(__file__).resolve().parents[1] / "systemd"
UNIT = (FOLDER / "chromd.service").read_text(encoding="utf-8")


def run(program, *arguments):
    command = [require_program(program), *arguments]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    return done.returncode, done.stdout


@pytest.fixture(params=sorted(FOLDER.glob("*.service")), ids=lambda path: path.stem)
def unit(request, tmp_path):
    """Each unit, with a program that exists here, since systemd checks that too."""
    path = tmp_path / request.param.name
    path.write_text(request.param.read_text().replace("/opt/chromd/bin/chromd", sys.executable))
    return path


def complaints(unit):
    """What systemd says of this unit, as opposed to the machine's other ones."""
    status, output = run("systemd-analyze", "verify", unit)
    return status, [line for line in output.splitlines() if "chromd" in line]


def test_systemd_has_no_complaint(unit):
    assert complaints(unit) == (0, [])


def test_systemd_would_complain_of_a_misspelt_key(unit):
    unit.write_text(unit.read_text().replace("RestartSec", "ReStartSec"))
    assert "ReStartSec" in complaints(unit)[1][0]


def test_systemd_rates_the_exposure_at_most_2_of_10(unit):
    status, report = run("systemd-analyze", "security", "--offline=yes", "--threshold=20", unit)
    assert status == 0, report


def test_the_unit_s_user_and_groups_are_created(tmp_path):
    (tmp_path / "etc").mkdir()
    status, output = run(
        "systemd-sysusers", "--dry-run", f"--root={tmp_path}", FOLDER / "chromd.sysusers"
    )
    settings = dict(line.split("=", 1) for line in UNIT.splitlines() if "=" in line)
    assert status == 0, output
    assert f"user '{settings['User']}'" in output
    for group in (settings["Group"], *settings["SupplementaryGroups"].split()):
        assert f"group '{group}'" in output
