import json
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from chromd.daemon.cli.calc import app
from chromd.engine import InputError

PAGE = Path(__file__).parents[3] / "docs/calculators.md"


def calc(line, *more):
    return CliRunner().invoke(app, [*line.split(), *map(str, more)], catch_exceptions=False)


def test_k0_warns_of_a_peak_that_is_retained():
    answer = json.loads(calc("k0 7 12 --excluded 5 --permeated 10 --json").stdout)
    assert answer["k0"] == [0.4, 1.4]
    assert answer["warnings"] == ["the peak at 12 is outside the range of size exclusion"]


def test_rf_and_relative_retardation():
    line = "rf 20 60 --front 80 --reference 40"
    assert json.loads(calc(line, "--json").stdout) == {"rf": [0.25, 0.75], "r_rel": [0.5, 1.5]}
    assert calc(line).stdout.split()[-3:] == ["60", "0.75", "1.5"]


@pytest.mark.parametrize(
    "line",
    ["rf 9 --front 8", "rf 0 --front 0", "rf nan --front 8", "k0 1 --excluded 5 --permeated 5"],
)
def test_impossible_measurements_are_refused(line):
    with pytest.raises(InputError):
        calc(line)


def test_the_dwell_volume_of_a_file(tmp_path):
    rows = (f"{s},{min(max(s - 36, 0), 1200)}\n" for s in range(1800))
    (file := tmp_path / "gradient.csv").write_text("time_s,uv\n" + "".join(rows))
    assert "Dwell volume 1.200 mL" in calc("dwell-volume --flow-ml-min 2", file).stdout
    with pytest.raises(InputError, match=r"gradient\.csv: signal 'uv'"):
        calc("dwell-volume --flow-ml-min 2 --gradient-min 40", file)


@pytest.mark.parametrize(("more", "code"), [("", 0), ("flow_ml_min = 2\n", 1)])
def test_the_manuals_change_is_permitted_only_at_the_scaled_flow(tmp_path, more, code):
    (file := tmp_path / "c.toml").write_text(
        re.findall(r"(?s)```toml\n(.*?)```", PAGE.read_text())[0] + more
    )
    assert calc("adjust", file).exit_code == code
    assert json.loads(calc("adjust --json", file).stdout)["permitted"] == (code == 0)
