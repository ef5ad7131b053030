import csv

import numpy as np
import pytest

from chromd.engine.errors import InputError
from chromd.engine.formats import read_signals
from chromd.engine.formats.reading import LARGEST_FILE_BYTES
from support.corpus import CASES, FORMATS, needs_corpus


def test_errors_name_the_file(tmp_path):
    path = tmp_path / "run.csv"
    with pytest.raises(InputError, match=r"run\.csv: No such file"):
        read_signals(path)
    path.write_bytes(b"PK\x03\x04")
    with pytest.raises(InputError, match=r"run\.csv: the workbook or archive is damaged"):
        read_signals(path)


def test_an_oversized_file_is_refused(tmp_path):
    with (tmp_path / "run.csv").open("wb") as file:
        file.truncate(LARGEST_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 512 MiB"):
        read_signals(file.name)


def test_a_first_value_with_no_time_is_not_a_heading(tmp_path):
    (tmp_path / "run.csv").write_text(",0.75\n0.01,2\n0.02,3\n")
    with pytest.raises(InputError, match="line 1 is neither"):
        read_signals(tmp_path / "run.csv")


def test_assumptions_are_logged(tmp_path, caplog):
    (tmp_path / "run.dat").write_text("0,1\n0.01,2\n")
    read_signals(tmp_path / "run.dat")
    assert "run.dat: the times have no unit" in caplog.text


@needs_corpus
def test_real_traces_read_as_numpy_reads_them():
    for path in sorted(CASES.glob("*/signal.csv")):
        [signal] = read_signals(path)
        expected = np.loadtxt(path, delimiter=",", skiprows=1)
        assert np.array_equal(np.c_[signal.time_min, signal.values], expected), path


@needs_corpus
def test_real_files_read_as_their_index_says():
    rows = list(csv.DictReader((FORMATS / "index.csv").read_text("utf-8").splitlines()))
    for name in {row["file"] for row in rows if row["n_points"]}:
        own = [row for row in rows if row["file"] == name]
        for signal, row in zip(read_signals(FORMATS / name), own, strict=True):
            found = [*signal.time_min[[0, -1]], signal.values.max()]
            stated = [float(row[key]) for key in ("first_time_min", "last_time_min", "max_signal")]
            assert found == pytest.approx(stated, rel=1e-7), name
            assert signal.values.size == int(row["n_points"]), name
            assert signal.unit == row["unit"].replace("not stated", ""), name
            assert row["channel"] in (signal.name, ""), name
