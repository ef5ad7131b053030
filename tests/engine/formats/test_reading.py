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
    with pytest.raises(InputError, match=r"run\.csv: this is a workbook"):
        read_signals(path)


def test_an_oversized_file_is_refused(tmp_path):
    with (tmp_path / "run.csv").open("wb") as file:
        file.truncate(LARGEST_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 512 MiB"):
        read_signals(file.name)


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
def test_a_chemstation_export_reads_whole():
    [signal] = read_signals(FORMATS / "chemstation_utf16_comma_header.csv")
    assert (signal.values.size, signal.time_min[0]) == (1944, 0.002)
    assert signal.values.max() == pytest.approx(804.05474)
