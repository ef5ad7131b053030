"""One campaign, from starting the rig to the verdict."""

import json
import os
import pickle
import subprocess
import time
from dataclasses import dataclass
from functools import partial

from campaign import schedule
from campaign.evidence import DeviceRecord, Evidence, read_runs
from campaign.faults import inflict
from campaign.judge import Verdict, judge
from campaign.rig import COLLECTORS, INSTRUMENTS, Rig
from campaign.series import RATE_HZ
from campaign.services import StuckError, wait_for
from chromd.daemon.config import load_config
from chromd.daemon.store import runs
from chromd.daemon.store.database import reading
from support.lab import CHROMD

DRAIN_S = 240.0
POLL_S = 0.5
# The exit status after which systemd leaves a chromd service stopped.
BAD_CONFIG = 2
# A start that has met a full disk takes a while to end.
DYING_S = 10.0


@dataclass(frozen=True)
class Settings:
    seed: int = 1
    faults: int = 500
    pace_s: float = 1.0
    postgres: bool = True
    without: tuple = ()


@dataclass
class Outcome:
    settings: Settings
    evidence: Evidence
    verdict: Verdict
    drain_s: float
    load: float


def conduct(settings, folder):
    """``folder`` is left with each process's log, and with the evidence as a pickle."""
    kinds = schedule.kinds(postgres=settings.postgres, without=settings.without)
    faults = schedule.plan(settings.seed, settings.faults, settings.pace_s, kinds)
    with Rig(folder, postgres=settings.postgres, disks="fill" not in settings.without) as rig:
        rig.start()
        _await_recording(rig)
        struck = inflict(rig, faults)
        calm_at, load = time.monotonic(), os.getloadavg()[1]
        horizons, stuck = _await_recording(rig), None
        store = load_config(rig.central.path).store
        with reading(store) as db:
            archived_in_time = len(runs.newest(db))
        try:
            _drain(rig, store)
        except StuckError as error:
            stuck = str(error)
        drain_s = time.monotonic() - calm_at
        with reading(store) as db:
            evidence = Evidence(read_runs(db), _device_records(rig, horizons), struck)
        (folder / "evidence.pickle").write_bytes(pickle.dumps(evidence))
        verdict = judge(evidence)
        verdict.counts["archived amid faults"] = archived_in_time
        verdict.findings += [("stuck", stuck)] if stuck else []
        verdict.findings += [*_verify(rig), *_mishaps(rig, struck)]
    return Outcome(settings, evidence, verdict, drain_s, load)


def _await_recording(rig):
    """Return, for each device, a sample that came after the call and has been committed."""
    for service in rig.services.values():
        service.await_ready()
    horizons = {name: device.due for name, device in rig.devices.items()}

    def is_recording(name):
        controller, _, instrument = name.partition("/")
        lab, sent = rig.labs[controller], rig.devices[name].sent
        has_sent = sent and sent[-1][1] > max(sent[-1][0], horizons[name]) + RATE_HZ
        return has_sent and lab.status() and lab.instrument(instrument)["state"] == "running"

    wait_for(lambda: all(map(is_recording, rig.devices)), "every instrument", pause_s=POLL_S)
    return horizons


def _drain(rig, store):
    """Each collector has to store some last runs alone, or its twin would hide a fault of its."""

    def run_ids(store, instrument):
        with reading(store) as db:
            return {run.id for run in runs.newest(db, instrument)}

    def is_archived(instrument):
        archived = run_ids(store, instrument)
        return all(run_ids(lab.data_dir, instrument) <= archived for lab in rig.labs.values())

    def is_empty():
        return all(lab.status()["unarchived"] == 0 for lab in rig.labs.values())

    for instrument, resting in zip(INSTRUMENTS, COLLECTORS, strict=True):
        with rig.links[f"{resting}-broker"].cut():
            for lab in rig.labs.values():
                lab.ask("stop", instrument=instrument)
            what = f"the last runs, without {resting}"
            wait_for(partial(is_archived, instrument), what, DRAIN_S, POLL_S)
    wait_for(is_empty, "the spools to empty", DRAIN_S, POLL_S)


def _device_records(rig, horizons):
    return {
        name: DeviceRecord(
            device.began,
            list(device.sent),
            horizons[name],
            rig.services[name.partition("/")[0]].ready_at,
            list(rig.services[name.partition("/")[0]].waits.readings),
        )
        for name, device in rig.devices.items()
    }


def _verify(rig):
    labs = {"the archive": rig.central, **rig.labs}
    commands = {
        name: subprocess.Popen(
            [*CHROMD, "verify", "--json", "-c", lab.path], stdout=subprocess.PIPE
        )
        for name, lab in labs.items()
    }
    for name, command in commands.items():
        printed = json.loads(command.communicate()[0] or "{}")
        if command.returncode or printed["unsealed"] or not printed["sealed"]:
            yield "verify", f"{name}: {json.dumps(printed)[:500]}"


def _mishaps(rig, struck):
    """chromd may end by itself only on a full disk, and in a way that has it started again."""
    for name in rig.clocks:
        service, disk = rig.services[name], name if name in rig.labs else "collectors"
        full = [s for s in struck if (s.fault.action, s.fault.target) == ("fill", disk)]
        for at, status in service.exits:
            if status == BAD_CONFIG or not any(s.began < at < s.ended + DYING_S for s in full):
                yield "crash", f"{name} ended by itself with status {status}"
        if count := service.log.read_text().count("Traceback (most recent call last)"):
            yield "crash", f"{service.log.name} has {count} tracebacks"
