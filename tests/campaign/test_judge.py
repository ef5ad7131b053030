"""The judge passes a sound archive, and fails for each fault that is planted in it."""

import numpy as np
import pytest

from campaign import series
from campaign.evidence import ArchivedRun, DeviceRecord, Evidence
from campaign.faults import Struck
from campaign.judge import judge
from campaign.schedule import Fault
from campaign.series import PERIOD_S, RATE_HZ

NAME = "lab1/counted"


def run_of(number, start_s, end_s, timeline="a", state="complete"):
    numbers = np.arange(start_s * RATE_HZ, end_s * RATE_HZ)
    time_s = np.arange(numbers.size) * PERIOD_S
    peaks = [{"rt_min": (s + 0.5) / 60, "area": series.AREA} for s in range(end_s - start_s)]
    result = {"signals": [{"peaks": peaks}]}
    where = (end_s - start_s, timeline, start_s)
    return ArchivedRun(
        f"run{number}", number, state, *where, time_s, series.rows(numbers), [], None, result
    )


def remove(run, first, after, cause=None):
    if cause:
        run.gaps.append((run.time_s[first - 1], run.time_s[after], cause))
    run.time_s, run.values = (
        np.delete(each, slice(first, after), axis=0) for each in (run.time_s, run.values)
    )


def struck(action, target, began, ended):
    return Struck(Fault(action, "", target, began, ended - began), began, ended)


@pytest.fixture
def evidence():
    """The device is unplugged from 12 s to 14 s, and the daemon is away from 25 s to 30 s."""
    runs = [run_of(1, 0, 10), run_of(2, 10, 20), run_of(3, 20, 25, state="interrupted")]
    runs += [run_of(4, 30, 40, "b"), run_of(5, 40, 50, "b")]
    remove(runs[1], 2 * RATE_HZ, 4 * RATE_HZ, "the connection was closed")
    runs[3].downtime = {"after_run": "run3", "cause": "the daemon was not running"}
    sent = [(start * RATE_HZ, end * RATE_HZ) for start, end in [(0, 12), (14, 25.5), (30, 50)]]
    device = DeviceRecord(0.0, np.array(sent, int).tolist(), 49 * RATE_HZ, [0, 29.5], [(0, 0)])
    faults = [struck("unplug", NAME, 12, 13.5), struck("kill", "lab1", 25.5, 27)]
    return Evidence({NAME: runs}, {NAME: device}, faults)


@pytest.fixture
def runs(evidence):
    return evidence.runs[NAME]


def broken_rules(evidence):
    return {rule for rule, _ in judge(evidence).findings}


def test_a_sound_archive_passes_and_every_sample_is_counted(evidence):
    verdict = judge(evidence)
    assert verdict.findings == []
    assert verdict.missing == {"device lost": 2 * RATE_HZ, "daemon not running": 5 * RATE_HZ}
    assert (verdict.counts["samples"], verdict.counts["archived"]) == (50 * RATE_HZ, 43 * RATE_HZ)


@pytest.mark.parametrize("place", [0, 700, 10 * RATE_HZ - 1])
@pytest.mark.parametrize("run", [0, 3])
def test_one_lost_sample_fails(evidence, runs, run, place):
    remove(runs[run], place, place + 1)
    assert broken_rules(evidence) & {"loss", "unexplained"}


def test_a_loss_beside_a_recorded_gap_fails(evidence, runs):
    remove(runs[1], 2 * RATE_HZ - 3, 2 * RATE_HZ)
    assert "loss" in broken_rules(evidence)


@pytest.mark.parametrize("run", [0, 2, 4])
def test_a_lost_run_fails(evidence, runs, run):
    del runs[run]
    assert "loss" in broken_rules(evidence)


def test_downtime_that_the_archive_does_not_tell_of_fails(evidence, runs):
    runs[3].downtime = None
    assert broken_rules(evidence) == {"loss"}


def test_a_sample_that_is_in_two_runs_fails(evidence, runs):
    runs[0].time_s = np.r_[runs[0].time_s, 10]
    runs[0].values = np.r_[runs[0].values, runs[1].values[:1]]
    assert "duplicate" in broken_rules(evidence)


@pytest.mark.parametrize(
    ("action", "target"),
    [("cut", "lab1-broker"), ("kill", "broker"), ("freeze", "lab1"), ("fill", "lab1")],
)
def test_a_recorded_gap_fails_if_its_fault_may_cost_no_sample(evidence, runs, action, target):
    remove(runs[4], RATE_HZ, 2 * RATE_HZ, "the connection was closed")
    evidence.struck.append(struck(action, target, 41, 42))
    assert broken_rules(evidence) == {"unexplained"}


def test_a_kill_excuses_only_the_last_moments(evidence, runs):
    runs[2] = run_of(3, 20, 22, state="interrupted")
    assert broken_rules(evidence) == {"unexplained"}
    evidence.struck.append(struck("fill", "lab1", 22, 26))
    assert broken_rules(evidence) == set()


def test_time_without_a_core_counts_as_a_freeze(evidence, runs):
    runs[2] = run_of(3, 20, 22, state="interrupted")
    evidence.devices[NAME].waits = [(0, 0), (22, 0), (26, 1)]
    assert broken_rules(evidence) == {"unexplained"}
    evidence.devices[NAME].waits = [(0, 0), (22, 0), (26, 3)]
    assert broken_rules(evidence) == set()


def test_an_outage_of_the_wrong_length_fails(evidence, runs):
    runs[1].time_s[2 * RATE_HZ :] -= 1.5
    runs[1].gaps = [(start, end - 1.5, cause) for start, end, cause in runs[1].gaps]
    assert any("off by -1.500 s" in text for _, text in judge(evidence).findings)


def test_a_gap_in_which_nothing_is_missing_fails(evidence, runs):
    remove(runs[0], 100, 100, "the device stalled")
    assert broken_rules(evidence) == {"unexplained"}


def test_a_missing_result_fails(evidence, runs):
    runs[2].result = None
    assert broken_rules(evidence) == {"result"}


def test_a_wrong_area_fails(evidence, runs):
    runs[0].result["signals"][0]["peaks"][3]["area"] *= 1.05
    assert broken_rules(evidence) == {"peak"}


def test_a_changed_value_fails(evidence, runs):
    runs[0].values[100, 0] += 1e-4
    assert broken_rules(evidence) == {"value"}


def test_a_sample_at_a_wrong_time_fails(evidence, runs):
    runs[0].time_s[150] += 1e-4
    assert broken_rules(evidence) == {"time"}
