import json
import math
import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from chromd.daemon.cli.integrate import integrate
from chromd.engine.errors import InputError

# The test runner has threads; the command has none.
pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")

SIGMA_S = 2
AREA = 100 * SIGMA_S * math.sqrt(2 * math.pi)


def run(*arguments):
    app = typer.Typer()
    app.command()(integrate)
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def results(*arguments):
    done = run(*arguments, "--json")
    assert done.exit_code == 0, done.exception
    return [json.loads(line) for line in done.stdout.splitlines()]


def write_run(path, header="time_s,fid (pA),tcd", per_second=1):
    """One Gaussian peak at a minute, 100 high in the first signal and 50 in the second."""
    time_s = np.arange(1200) / 10
    peak = np.exp(-0.5 * ((time_s - 60) / SIGMA_S) ** 2)
    noise = np.random.default_rng(1).normal(0, 0.01, time_s.size)
    rows = np.c_[time_s * per_second, 100 * peak + noise, 50 * peak + noise]
    np.savetxt(path, rows, delimiter=",", header=header, comments="")
    return path


def test_each_file_gives_one_line_of_json(tmp_path):
    first, second = results(write_run(tmp_path / "a.csv"), write_run(tmp_path / "b.csv"))
    assert (first["run"]["id"], second["run"]["id"]) == ("a.csv", "b.csv")
    assert [(s["name"], s["unit"]) for s in first["signals"]] == [("fid", "pA"), ("tcd", "")]
    [peak] = first["signals"][0]["peaks"]
    assert (peak["rt_min"], peak["area"]) == pytest.approx((1, AREA), rel=0.01)


def test_a_signal_and_a_time_unit_can_be_chosen(tmp_path):
    path = write_run(tmp_path / "a.csv", "time,fid,tcd")
    [result] = results(path, "--signal", "TCD", "--time-unit", "s")
    [signal] = result["signals"]
    assert signal["peaks"][0]["area"] == pytest.approx(AREA / 2, rel=0.01)


def test_the_method_is_applied(tmp_path):
    (tmp_path / "m.toml").write_text("[integration]\nheight_reject = 75\n")
    [result] = results(write_run(tmp_path / "a.csv"), "--method", tmp_path / "m.toml")
    assert [len(signal["peaks"]) for signal in result["signals"]] == [1, 0]


def test_the_reader_s_warnings_are_part_of_the_result(tmp_path):
    [result] = results(write_run(tmp_path / "a.csv", "time,fid,tcd", per_second=1 / 60))
    assert "taken as minutes" in result["warnings"][0]


def test_an_unknown_signal_is_refused_with_the_choices(tmp_path):
    error = run(write_run(tmp_path / "a.csv"), "--signal", "uv").exception
    assert isinstance(error, InputError)
    assert "a.csv: no signal is named 'uv'; choose from 'fid', 'tcd'" in str(error)


def test_a_bad_file_is_reported_and_the_others_are_done(tmp_path):
    done = run(tmp_path / "lost.csv", write_run(tmp_path / "a.csv"))
    assert "a.csv · fid: 1 peak" in done.stdout
    assert isinstance(done.exception, InputError)
    assert "lost.csv: No such file" in str(done.exception)


def test_a_bad_file_given_twice_is_named_once(tmp_path):
    assert str(run(tmp_path / "lost.csv", tmp_path / "lost.csv").exception).count("lost.csv") == 1


@pytest.mark.parametrize("choice", [(), ("--signal", "fid")])
def test_the_settings_as_a_method_give_the_same_peaks(tmp_path, choice):
    arguments = write_run(tmp_path / "a.csv"), *choice
    (tmp_path / "m.toml").write_text(text := run(*arguments, "--settings").stdout)
    assert "slope_sensitivity = " in text
    assert results(*arguments, "--method", tmp_path / "m.toml") == results(*arguments)


def test_one_file_gives_the_named_picture_and_several_give_one_each(tmp_path):
    a, b = write_run(tmp_path / "a.csv"), write_run(tmp_path / "b.csv")
    results(a, "--plot", tmp_path / "p.PNG")
    assert (tmp_path / "p.PNG").read_bytes().startswith(b"\x89PNG")
    results(a, b, "--plot", tmp_path / "p.svg")
    for name in ("a.csv", "b.csv"):
        picture = (tmp_path / f"p-{name}.svg").read_text()
        assert all(f">{text}<" in picture for text in (name, "fid", "tcd", "pA", "1.000"))


@pytest.mark.parametrize(("out", "cause"), [("b.csv", ".png or .svg"), ("no/p.png", "no folder")])
def test_a_picture_that_cannot_be_written_is_refused_before_any_work(tmp_path, out, cause):
    done = run(write_run(tmp_path / "a.csv"), "--plot", tmp_path / out)
    assert cause in str(done.exception)
    assert not done.stdout


def test_a_terminal_shows_progress_and_ctrl_c_leaves_nothing_behind(tmp_path):
    os.mkfifo(tmp_path / "never.csv")
    files = [write_run(tmp_path / "a.csv"), tmp_path / "lost.csv", tmp_path / "never.csv"]
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [sys.executable, "-m", "chromd.daemon", "integrate", "--json", *files],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm"},
        start_new_session=True,
    ) as command:
        os.close(terminal)
        shown = b""
        try:
            while b"2/3" not in shown:
                shown += os.read(screen, 4096)
        finally:
            os.killpg(command.pid, signal.SIGINT)
        assert json.loads(command.stdout.read())["run"]["id"] == "a.csv"
    with suppress(OSError), os.fdopen(screen, "rb", buffering=0) as rest:
        while more := rest.read(4096):
            shown += more
    assert command.returncode == 130
    assert b"lost.csv: No such file" in shown
    assert b"Traceback" not in shown
    with pytest.raises(ProcessLookupError):
        os.killpg(command.pid, 0)
