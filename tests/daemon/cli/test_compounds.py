import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

from chromd.daemon.cli.compounds import compounds
from chromd.engine import InputError, load_method, process, read_signals
from support.lab import chromd
from support.traces import gaussian, gaussian_area, noise, times

RUN, OUT = "standard.csv", Path("table.toml")


@pytest.fixture(autouse=True)
def _standard(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    time = times()
    peaks = sum(gaussian(time, *peak) for peak in [(1, 100), (2, 1), (3, 50), (3.15, 80)])
    columns = [time, peaks + noise(time, 0.003), peaks / 4 + noise(time, 0.003, seed=1)]
    np.savetxt(
        RUN, np.transpose(columns), delimiter=",", header="time_min,uv254,uv280", comments=""
    )


def test_the_table_identifies_and_quantifies_its_own_run():
    names = ["1,2-dichloro", 'α "[b]\\', "third\nline"]
    options = [word for name in names for word in ("--name", name)]
    printed = chromd("compounds", RUN, *options, "--amount", 5, "--qualifiers").stdout
    OUT.write_text(printed)
    method = load_method(OUT)
    assert method.compounds[0].levels[0].response == pytest.approx(gaussian_area(100), rel=0.01)
    result = process(read_signals(RUN), method)
    assert [(row.name, row.flags) for row in result.compounds] == [(name, ()) for name in names]
    assert [row.rt_min for row in result.compounds] == pytest.approx([1, 3, 3.15], abs=0.002)
    assert [row.amount for row in result.compounds] == pytest.approx([5] * 3)
    assert [row.qualifiers[0].ratio_percent for row in result.compounds] == pytest.approx(
        [25] * 3, 0.01
    )


def test_the_method_the_signal_and_the_least_area_choose_the_peaks():
    Path("m.toml").write_text("[integration]\nheight_reject = 15")
    compounds(RUN, min_area_percent=0.1, out=OUT)
    assert len(load_method(OUT).compounds) == 4
    OUT.unlink()
    compounds(RUN, method=Path("m.toml"), signal="280", amounts=[2, 3], out=OUT)
    rows = [(c.signal, round(c.rt_min, 2), c.levels[0].amount) for c in load_method(OUT).compounds]
    assert rows == [("uv280", 1, 2), ("uv280", 3.15, 3)]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"names": ["a"]}, "1 --name for 3 peaks, at 1.000, 3.000, 3.150 min"),
        ({"names": ["a", "b", "a"]}, "'a' is taken"),
        ({"amounts": [1, 2]}, "2 --amount for 3 peaks"),
        ({"amounts": [float("nan")]}, "above 0"),
        ({"min_area_percent": 99}, "no peak of 99 %"),
        ({"min_area_percent": float("nan")}, "from 0 to 100"),
        ({"signal": "fid"}, "no signal is named"),
        ({"config": Path("c.toml"), "method": Path("m.toml")}, "are for files"),
    ],
)
def test_bad_arguments_write_nothing(options, complaint):
    with pytest.raises(InputError, match=complaint):
        compounds(RUN, out=OUT, **options)
    assert not OUT.exists()


def test_an_existing_file_is_kept():
    OUT.write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        compounds(RUN, out=OUT)
    assert OUT.read_text() == "mine"


def test_a_stored_run_gives_its_newest_results_peaks():
    chromd("demo", "--data-dir", "demo", "--replay", RUN, "--speed", 200, "--runs", 1)
    config = "-c", "demo/chromd.toml"
    run = next(r["id"] for r in json.loads(chromd("runs", *config, "--json").stdout))
    table = tomllib.loads(chromd("compounds", run, *config).stdout)["compounds"]
    assert [row["rt_min"] for row in table] == pytest.approx([1, 3, 3.15], abs=0.01)
