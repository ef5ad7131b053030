import multiprocessing
import os
import signal
from pathlib import Path

import pytest

from chromd.daemon.cli.batch import in_order
from support.waiting import until

# The test runner has threads; the command has none.
pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")


def test_files_are_worked_on_together_and_come_back_in_order(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {0, 1})

    def task(path):
        if path.name == "a":
            until((tmp_path / "c").exists)
        path.touch()
        return path.name

    assert list(in_order(task, [tmp_path / name for name in "abc"])) == ["a", "b", "c"]


def test_a_crash_or_a_fault_costs_only_its_own_file():
    def task(path):
        if path.name == "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        return 6 // int(path.name)

    outcomes = list(in_order(task, [Path(n) for n in ["crash", "1", "crash", "0", "2", "3"]]))
    assert [outcomes[i] for i in (1, 4, 5)] == [6, 3, 2]
    assert str(outcomes[0]).startswith("crash: the process working on it ended (Killed)")
    assert str(outcomes[3]).startswith("0: chromd failed on it with ZeroDivisionError")
    assert not multiprocessing.active_children()
