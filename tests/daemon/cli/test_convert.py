from pathlib import Path

import pytest

from chromd.daemon.cli.convert import convert
from chromd.engine import InputError, load_method, read_signals
from support.corpus import CASES, FORMATS, needs_corpus

RUN = Path("run.txt")


@pytest.fixture(autouse=True)
def _run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RUN.write_text("time_s,DAD1A 210,DAD1B 254\n0,1,2\n30,3,4.1\n")


@pytest.mark.parametrize("suffix", ["csv", "cdf", "xlsx"])
@pytest.mark.parametrize(
    ("name", "values"), [(None, [1, 3]), ("dad1b", [2, 4.1]), ("254", [2, 4.1])]
)
def test_the_first_or_the_named_signal_is_written(suffix, name, values):
    convert(RUN, Path(f"out.{suffix}"), name)
    [signal] = read_signals(f"out.{suffix}")
    assert (signal.time_min.tolist(), signal.values.tolist()) == ([0, 0.5], values)


@pytest.mark.parametrize(
    ("output", "name", "complaint"),
    [("run.txt", None, "also an input"), ("a.csv", "DAD", "several"), ("a.pdf", None, "unknown")],
)
def test_bad_arguments_write_nothing(output, name, complaint):
    with pytest.raises(InputError, match=complaint):
        convert(RUN, Path(output), name)
    assert list(Path().iterdir()) == [RUN]


@needs_corpus
def test_chemstations_events_become_a_method():
    convert(FORMATS / "report_da.macaml", Path("m.toml"))
    assert load_method("m.toml") == load_method(CASES / "cs-lc-zhulong-sm/method.toml")
