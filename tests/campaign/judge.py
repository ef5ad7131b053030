"""Holding the archive to the devices' own record."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from campaign import excuses, series
from campaign.series import PERIOD_S

EXACT_S = 1e-6
# An outage is measured on the host's clock, between two arrivals. Each is later by what the daemon
# has waited for a core, in the outage and for so many samples on either side.
OUTAGE_S, AROUND = 1.0, 2 * series.RATE_HZ
# A run ends up to one period after its last sample.
EDGE_S = 1.5 * PERIOD_S
AREA_TOLERANCE = 0.02


@dataclass
class Verdict:
    """``findings`` are (rule, text), and the campaign has passed if there are none."""

    findings: list = field(default_factory=list)
    counts: Counter = field(default_factory=Counter)
    gaps: Counter = field(default_factory=Counter)
    missing: Counter = field(default_factory=Counter)
    outage_errors_s: list = field(default_factory=list)

    def find(self, rule, text):
        self.findings.append((rule, text))


def judge(evidence):
    verdict = Verdict()
    for name, device in evidence.devices.items():
        runs = evidence.runs.get(name, [])
        _judge_runs(verdict, name, runs)
        if not any(run.time_s.size for run in runs):
            verdict.find("loss", f"{name}: the archive has no sample")
            continue
        _judge_samples(verdict, name, runs, device, evidence.struck)
        _judge_steps(verdict, runs, device)
    return verdict


def _judge_runs(verdict, name, runs):
    if [run.number for run in runs] != list(range(1, len(runs) + 1)):
        verdict.find("runs", f"{name}: the runs are not numbered 1 to {len(runs)}")
    for run in runs:
        verdict.counts.update(["runs", f"{run.state} runs"])
        if not np.array_equal(run.values, series.rows(run.numbers)):
            verdict.find("value", f"{run.id}: a value is not the series'")
        if run.result is None:
            verdict.find("result", f"{run.id} has no result")
        elif run.state == "complete" and not run.gaps:
            _judge_peaks(verdict, run)


def _judge_peaks(verdict, run):
    """Each peak that lies in the run with its whole second."""
    peaks = run.result["signals"][0]["peaks"]
    apexes_s = run.time_s[series.is_apex(run.numbers)]
    for apex_s in apexes_s[(apexes_s >= 0.5) & (apexes_s <= run.duration_s - 0.5)]:
        verdict.counts["peaks"] += 1
        areas = [peak["area"] for peak in peaks if abs(peak["rt_min"] * 60 - apex_s) < PERIOD_S]
        if len(areas) != 1 or abs(areas[0] / series.AREA - 1) > AREA_TOLERANCE:
            verdict.find("peak", f"{run.id}: the peak at {apex_s:.2f} s has the areas {areas}")


def _judge_samples(verdict, name, runs, device, struck):
    """Each is there once, or a fault that may cost samples accounts for it."""
    numbers = np.concatenate([run.numbers for run in runs])
    first, count = device.sent[0][0], max(device.horizon, numbers.max() + 1)
    copies = np.bincount(numbers, minlength=count)
    sent = excuses.sent_mask(device, count)
    excused = excuses.excused(name, device, struck, count)
    judged = np.arange(count) >= first
    at_the_ends = (np.arange(count) < numbers.min()) | (np.arange(count) > numbers.max())
    for rule, wrong, text in [
        ("duplicate", copies > 1, "are in the archive more than once"),
        ("value", (copies > 0) & ~sent, "were never sent"),
        ("loss", judged & at_the_ends, "lie before the first run or after the last"),
        ("unexplained", judged & (copies == 0) & ~excused, "are missing for no fault that may"),
    ]:
        for start, after in np.flatnonzero(np.diff(np.r_[False, wrong, False])).reshape(-1, 2):
            verdict.find(rule, f"{name}: samples {start} to {after - 1} {text}")
    verdict.counts["samples"] += int(judged.sum())
    verdict.counts["archived"] += int((copies > 0).sum())
    verdict.counts["unexcused"] += int((judged & ~excused).sum())
    verdict.counts["sent and missing"] += int((sent & (copies == 0)).sum())


def _judge_steps(verdict, runs, device):
    """From each sample to the next, within a run or across runs."""
    for run in runs:
        is_odd = (np.diff(run.numbers) != 1) | (abs(np.diff(run.time_s) - PERIOD_S) > EXACT_S)
        is_odd |= np.isin(run.time_s[:-1], [start_s for start_s, _, _ in run.gaps])
        for at in np.flatnonzero(is_odd):
            _judge_step(verdict, [run], at, at + 1, device)
    with_samples = [place for place, run in enumerate(runs) if run.time_s.size]
    for before, after in pairwise(with_samples):
        _judge_step(verdict, runs[before : after + 1], -1, 0, device)


def _judge_step(verdict, runs, last, following, device):
    """The step leads from sample ``last`` of the first run to ``following`` of the last."""
    head, tail = runs[0], runs[-1]
    from_s, to_s = head.time_s[last], tail.time_s[following]
    missing = int(tail.numbers[following] - head.numbers[last] - 1)
    where = f"{head.id}, after sample {head.numbers[last]}"
    causes, is_covered = _records_between(runs, from_s, to_s)
    if missing < 0:
        verdict.find("order", f"{where}: the next is sample {tail.numbers[following]}")
    elif missing and not (causes and is_covered):
        verdict.find("loss", f"{where}: {missing} are missing, outside any recorded gap")
    elif missing:
        verdict.gaps[_kind_of(causes)] += 1
        verdict.missing[_kind_of(causes)] += missing
    elif causes:
        verdict.find("unexplained", f"{where}: none is missing, but the record says {causes}")
    if head.timeline == tail.timeline:
        error_s = tail.zero_s + to_s - head.zero_s - from_s - (missing + 1) * PERIOD_S
        verdict.outage_errors_s += [abs(error_s)] if missing > 0 else []
        around = np.array([head.numbers[last] - AROUND, tail.numbers[following] + AROUND])
        limit_s = OUTAGE_S + np.ptp(device.waited_s(around)) if missing > 0 else EXACT_S
        if abs(error_s) > limit_s:
            verdict.find("time", f"{where}: the next one's time is off by {error_s:.3f} s")


def _records_between(runs, from_s, to_s):
    """The causes on record between two samples, and whether the records leave no time out."""
    causes, is_covered = [], True
    for run in runs:
        reached_s = from_s if run is runs[0] else 0.0
        until_s = to_s if run is runs[-1] else run.duration_s
        for start_s, end_s, cause in run.gaps:
            if end_s > reached_s + EXACT_S and start_s < until_s and start_s <= reached_s + EDGE_S:
                causes.append(cause)
                reached_s = end_s
        is_covered &= until_s - reached_s <= EDGE_S
    for before, after in pairwise(runs):
        if after.downtime and after.downtime["after_run"] == before.id:
            causes.append(after.downtime["cause"])
        else:
            apart_s = after.zero_s - before.zero_s - before.duration_s
            is_covered &= before.timeline == after.timeline and apart_s <= EDGE_S
    return causes, is_covered


def _kind_of(causes):
    text = " ".join(causes)
    kinds = {"daemon": "daemon not running", "disk": "disk full", "skipped": "device muted"}
    return next((kind for word, kind in kinds.items() if word in text), "device lost")
