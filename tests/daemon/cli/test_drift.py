from typing import get_args

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from chromd.daemon.cli.drift import BLOCK_SAMPLES, Mode, drift
from chromd.engine.drift import DriftSettings, correct
from chromd.engine.drift.settings import DriftMode
from chromd.engine.errors import InputError
from chromd.engine.formats import write_signals
from chromd.engine.signals import Signal

TIME_MIN = np.arange(BLOCK_SAMPLES + 500) / 600
RAMP = Signal("fid", "", TIME_MIN, 3 * TIME_MIN + np.random.default_rng(1).normal(0, 0.01, 4596))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_signals("in.csv", [RAMP, Signal("tcd", "", TIME_MIN, RAMP.values + 7)])
    write_signals("blank.csv", [RAMP])
    (tmp_path / "m.toml").write_text('[drift]\nmode = "blank"\nblank_file = "blank.csv"\n')
    return tmp_path


def run(*arguments):
    app = typer.Typer()
    app.command()(drift)
    CliRunner().invoke(app, ["in.csv", *arguments], catch_exceptions=False)


def output(*arguments):
    run("-o", "out.csv", *arguments)
    return np.genfromtxt("out.csv", delimiter=",", names=True)


def test_the_command_offers_every_mode():
    assert get_args(Mode) == get_args(DriftMode)


@pytest.mark.parametrize("mode", [None, "patent1", "patent2", "off"])
def test_each_row_is_written_as_the_library_corrects_it(mode):
    table = output(*(["--mode", mode] if mode else []))
    expected = correct(RAMP, DriftSettings(mode=mode or "adaptive"), None)
    assert table.dtype.names == ("time_min", "raw", "baseline", "corrected")
    assert np.array_equal(table["time_min"], TIME_MIN)
    assert np.array_equal(table["raw"], RAMP.values)
    assert table["corrected"] == pytest.approx(expected.corrected, abs=1e-9)
    assert table["baseline"] + table["corrected"] == pytest.approx(RAMP.values)


@pytest.mark.parametrize("source", [("--blank", "blank.csv"), ("--method", "m.toml")])
def test_a_blank_is_subtracted_from_the_named_signal(source):
    assert output("--signal", "tcd", *source)["corrected"] == pytest.approx(7)


def test_the_mode_overrides_the_method():
    assert np.array_equal(output("--method", "m.toml", "--mode", "off")["corrected"], RAMP.values)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-o in.csv", "also an input"),
        ("-o link.csv", "also an input"),
        ("-o blank.csv --blank blank.csv", "also an input"),
        ("-o blank.csv --method m.toml", "also an input"),
        ("-o out.xlsx", "writes CSV"),
        ("-o nowhere/out.csv", "cannot be written"),
        ("-o out.csv --mode blank", "give --blank"),
        ("-o out.csv --mode off --blank blank.csv", "one or the other"),
    ],
)
def test_a_refused_command_changes_no_file(folder, arguments, message):
    (folder / "link.csv").symlink_to("in.csv")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(InputError, match=message):
        run(*arguments.split())
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
