"""Carrying out a schedule on the rig."""

import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from threading import Event

from campaign.schedule import Fault

# Two faults of one lane take turns on a target. All others overlap as they fall.
SHARED_LANES = {"restart": "kill", "mute": "unplug"}


@dataclass(frozen=True)
class Struck:
    """A fault as it happened, on the monotonic clock."""

    fault: Fault
    began: float
    ended: float


def inflict(rig, faults):
    """Return once the last fault is over."""
    lanes = defaultdict(list)
    for fault in faults:
        lanes[SHARED_LANES.get(fault.action, fault.action), fault.target].append(fault)
    zero, called_off, struck = time.monotonic(), Event(), []

    def follow(lane):
        try:
            for fault in lane:
                if not called_off.wait(zero + fault.at_s - time.monotonic()):
                    struck.append(_strike(rig, fault))
        except BaseException:
            called_off.set()
            raise

    with ThreadPoolExecutor(len(lanes) or 1) as threads:
        try:
            list(threads.map(follow, lanes.values()))
        finally:
            called_off.set()
    return sorted(struck, key=lambda each: each.began)


def _strike(rig, fault):
    if fault.action in ("kill", "restart", "freeze") and not fault.early:
        rig.services[fault.target].await_ready()
    began = time.monotonic()
    if fault.action == "step":
        rig.clocks[fault.target].step(fault.step_s)
    elif fault.action == "fill":
        rig.disks[fault.target].keep_full(fault.length_s)
    else:
        with _LASTING[fault.action](rig, fault.target):
            time.sleep(0 if fault.action == "restart" else fault.length_s)
    return Struck(fault, began, time.monotonic())


@contextmanager
def _switched(device, switch):
    setattr(device, switch, True)
    yield
    setattr(device, switch, False)


_LASTING = {
    "kill": lambda rig, name: rig.services[name].killed(),
    "restart": lambda rig, name: rig.services[name].stopped(),
    "freeze": lambda rig, name: rig.services[name].frozen(),
    "cut": lambda rig, name: rig.links[name].cut(),
    "stall": lambda rig, name: rig.links[name].stalled(),
    "unplug": lambda rig, name: _switched(rig.devices[name], "unplugged"),
    "mute": lambda rig, name: _switched(rig.devices[name], "muted"),
}
