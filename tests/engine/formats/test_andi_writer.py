import numpy as np
import pytest
from scipy.io import netcdf_file

from chromd.engine import InputError, Method, Signal, process
from chromd.engine.formats import write_signals
from chromd.engine.formats.reading import read_file

TIME_MIN = 0.5 + np.arange(1200) / 600
VALUES = 1e8 + 100 * np.exp(-(((TIME_MIN - 1.5) * 60) ** 2) / 8)
EVEN = Signal("UV 254 – α", "µV", TIME_MIN, VALUES)
KEPT = np.r_[:100, 200:1200]
GAPPED = Signal("fid", "", TIME_MIN[KEPT], VALUES[KEPT], ((TIME_MIN[99], TIME_MIN[200]),), (0, 2e8))


@pytest.mark.parametrize("signal", [EVEN, GAPPED], ids=["even", "gapped"])
def test_a_run_reads_back_exactly_and_is_even_for_other_systems(tmp_path, signal):
    path, result = tmp_path / "run.cdf", process([signal], Method())
    write_signals(path, [signal], result)
    contents = read_file(path)
    for field, value in vars(signal).items():
        assert np.array_equal(getattr(contents.signals[0], field), value), field
    assert contents.result.model_dump_json() == result.model_dump_json()
    with netcdf_file(path, mmap=False) as file:
        data = {name: variable.data for name, variable in file.variables.items()}
        assert file.variables["ordinate_values"].uniform_sampling_flag == b"Y"
    assert (data["actual_delay_time"], data["actual_sampling_interval"]) == pytest.approx((30, 0.1))
    assert data["ordinate_values"] == pytest.approx(VALUES, rel=1e-7)
    assert data["peak_retention_time"] == pytest.approx([90], abs=0.01)
    assert data["peak_area"] == pytest.approx([200 * np.sqrt(2 * np.pi)], rel=0.01)


def test_a_file_that_another_program_changed_is_refused(tmp_path):
    path = tmp_path / "run.cdf"
    write_signals(path, [EVEN])
    with netcdf_file(path, "a", mmap=False) as file:
        file.variables["ordinate_values"][5] = 0
    with pytest.raises(InputError, match="changed after it was written"):
        read_file(path)


def test_several_signals_need_a_choice(tmp_path):
    with pytest.raises(InputError, match=r"run\.cdf: .* --signal"):
        write_signals(tmp_path / "run.cdf", [EVEN, GAPPED])
    assert list(tmp_path.iterdir()) == []
