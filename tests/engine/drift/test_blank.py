from pathlib import Path

import numpy as np
import pytest

from chromd.engine.drift import DriftSettings, blank_for, correct, make_corrector
from chromd.engine.errors import InputError
from chromd.engine.method import parse_method
from chromd.engine.signals import Signal

BLANK_MODE = DriftSettings(mode="blank")


def signal(name="fid", unit="mV", time_min=(1, 2), values=(10, 20)):
    return Signal(name, unit, np.array(time_min), np.array(values))


def test_the_blank_is_interpolated_and_holds_its_ends():
    run = signal(time_min=[0, 1.25, 3], values=[11, 20, 20])
    assert correct(run, BLANK_MODE, signal()).corrected.tolist() == [1, 7.5, 0]


def test_mode_off_leaves_the_signal_alone():
    assert correct(signal(), DriftSettings(mode="off")).corrected.tolist() == [10, 20]


def test_the_blank_is_picked_by_name_or_is_the_only_one():
    fid, tcd = signal("fid"), signal("tcd")
    assert blank_for("tcd", BLANK_MODE, [fid, tcd]) is tcd
    assert blank_for("uv", BLANK_MODE, [fid]) is fid
    assert blank_for("fid", DriftSettings(), [fid]) is None
    with pytest.raises(InputError, match="no signal 'uv', only 'fid', 'tcd'"):
        blank_for("uv", BLANK_MODE, [fid, tcd])


def test_the_blank_file_lies_beside_the_method(tmp_path):
    (tmp_path / "blank.csv").write_text("time_min,fid\n0,1\n1,2\n2,4\n")
    method = parse_method('[drift]\nmode = "blank"\nblank_file = "blank.csv"', tmp_path / "m.toml")
    assert blank_for("fid", method.drift).values.tolist() == [1, 2, 4]


def test_a_missing_or_unfit_blank_is_refused():
    with pytest.raises(InputError, match="set blank_run or blank_file"):
        blank_for("fid", BLANK_MODE)
    with pytest.raises(InputError, match="blank run r7 is not at hand"):
        blank_for("fid", DriftSettings(mode="blank", blank_run="r7"))
    with pytest.raises(InputError, match="needs a blank"):
        make_corrector(BLANK_MODE)
    with pytest.raises(InputError, match="is empty"):
        make_corrector(BLANK_MODE, signal(time_min=[], values=[]))
    with pytest.raises(InputError, match="in mV but its blank is in V"):
        correct(signal(), BLANK_MODE, signal(unit="V"))


@pytest.mark.parametrize(
    "keys", ["block_size = 2", "threshold = 0", "bunching = 0", 'blank_run = "a"\nblank_file = "b"']
)
def test_a_bad_setting_is_named(keys):
    with pytest.raises(InputError, match=keys.split()[0]):
        parse_method(f"[drift]\n{keys}", Path("m.toml"))
