import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from chromd.engine.errors import InputError
from chromd.engine.formats import read_signals, write_signals
from chromd.engine.formats.atomic import write_atomically
from chromd.engine.formats.csv_reader import read_csv
from chromd.engine.formats.csv_writer import write_csv
from chromd.engine.signals import Signal

FID = Signal("fid", "pA", [0, 0.5, 1], [1, 2, 3])


def test_signals_with_different_times_are_merged(tmp_path):
    write_signals(tmp_path / "out.CSV", [FID, Signal("uv", "", [0.25, 1], [0.1, 7])])
    lines = (tmp_path / "out.CSV").read_text().split()
    assert lines == ["time_min,fid,uv", "0.0,1.0,", "0.25,,0.1", "0.5,2.0,", "1.0,3.0,7.0"]


@given(
    st.lists(
        st.dictionaries(
            st.floats(-1e6, 1e6), st.floats(allow_nan=False, allow_infinity=False), min_size=1
        ),
        min_size=1,
        max_size=3,
    )
)
def test_values_read_back_exactly(traces):
    samples = [sorted(trace.items()) for trace in traces]
    file = io.BytesIO()
    write_csv(file, [Signal(f"c{i}", "", *zip(*s, strict=True)) for i, s in enumerate(samples)])
    signals = read_csv(file.getvalue(), None).signals
    assert [list(zip(s.time_min, s.values, strict=True)) for s in signals] == samples


@pytest.mark.parametrize(
    "name", ["=1+1", "+A1", "-2", "@SUM(A1)", "'=1", 'a,"b";=c', "nan", "µ\nx"]
)
def test_a_name_stays_text_and_reads_back(tmp_path, name):
    path = tmp_path / "out.csv"
    write_signals(path, [Signal(name, "", FID.time_min, FID.values)])
    _, heading = next(csv.reader(io.StringIO(path.read_text(encoding="utf-8"))))
    assert heading[0] not in "=+-@"
    assert read_signals(path)[0].name == name


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")

    def write_until_full():
        with write_atomically(path) as file:
            file.write(b"new")
            raise OSError(28, "No space left on device")

    with pytest.raises(InputError, match=r"out\.csv: cannot be written: No space"):
        write_until_full()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_link_and_its_target_s_permissions_are_kept(tmp_path):
    target, link = tmp_path / "target.csv", tmp_path / "link.csv"
    target.touch(mode=0o600)
    link.symlink_to(target)
    write_signals(link, [FID])
    assert target.read_text().startswith("time_min,fid")
    assert target.stat().st_mode & 0o777 == 0o600


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"end the name in \.csv"):
        write_signals(tmp_path / "out.doc", [FID])
