"""A short campaign, and the judge on its real evidence with a fault planted in it."""

import copy
import os
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from campaign import schedule
from campaign.conduct import Settings, conduct
from campaign.judge import judge
from campaign.machines import CannotMountError
from campaign.report import report

KINDS = schedule.kinds()


@pytest.mark.timeout(600)
def test_a_fault_of_every_kind_loses_nothing_and_a_planted_loss_is_found():
    with tempfile.TemporaryDirectory(prefix="chromd-campaign-") as name:
        Path(name).chmod(0o711)
        try:
            outcome = conduct(Settings(seed=1, faults=len(KINDS), pace_s=0.8), Path(name))
        except CannotMountError as error:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))
    assert outcome.verdict.findings == [], report(outcome)
    assert {(s.fault.action, s.fault.part) for s in outcome.evidence.struck} == set(KINDS)
    assert outcome.verdict.gaps["daemon not running"] > 0
    assert outcome.verdict.counts["peaks"] > 0

    planted = copy.deepcopy(outcome.evidence)
    runs = planted.runs["lab1/counted"]
    time_s, values = (np.delete(each, 50, axis=0) for each in (runs[0].time_s, runs[0].values))
    runs[0] = replace(runs[0], time_s=time_s, values=values)
    assert "loss" in dict(judge(planted).findings)


def test_the_seed_alone_decides_the_schedule():
    first, again, other = (schedule.plan(seed, 500, 1.0, KINDS) for seed in (1, 1, 2))
    assert first == again != other
    assert len(first) == 500
