"""Which fault strikes what, when and for how long. The seed decides all of it."""

import random
from dataclasses import dataclass

from campaign.rig import COLLECTORS, CONTROLLERS, INSTRUMENTS

DEVICES = [f"{lab}/{instrument}" for lab in CONTROLLERS for instrument in INSTRUMENTS]
TARGETS = {
    "daemon": CONTROLLERS,
    "broker": ["broker"],
    "collector": COLLECTORS,
    "database": ["database"],
    "controller-broker link": [f"{name}-broker" for name in CONTROLLERS],
    "collector-broker link": [f"{name}-broker" for name in COLLECTORS],
    "collector-database link": [f"{name}-database" for name in COLLECTORS],
    "device": DEVICES,
    # Without a counter, a short silence cannot be told from jitter.
    "counting device": [name for name in DEVICES if INSTRUMENTS[name.partition("/")[2]]],
    "controller's disk": CONTROLLERS,
    "collectors' disk": ["collectors"],
    "database's disk": ["database"],
    "controller's clock": CONTROLLERS,
    "collector's clock": COLLECTORS,
}
WEIGHTS = {
    "kill": {"daemon": 3, "broker": 3, "collector": 4, "database": 3},
    "restart": {"daemon": 2, "broker": 3, "collector": 3, "database": 3},
    "freeze": {"daemon": 5, "broker": 3, "collector": 5, "database": 3},
    "cut": {"controller-broker link": 4, "collector-broker link": 4, "collector-database link": 4},
    "stall": {
        "controller-broker link": 4,
        "collector-broker link": 4,
        "collector-database link": 4,
    },
    "unplug": {"device": 8},
    "mute": {"counting device": 4},
    "fill": {"controller's disk": 4, "collectors' disk": 2, "database's disk": 2},
    "step": {"controller's clock": 5, "collector's clock": 4},
}
SHORT_S, LONG_S = (0.3, 2.5), (5.5, 12.0)
# Long ones outlast a run, the keepalive and a device's silence limit.
LONG_SHARE = 0.12
EARLY_SHARE = 0.2
STEPS_S = (2, 90, 3600, 3 * 86400, 400 * 86400)


@dataclass(frozen=True)
class Fault:
    """An ``early`` one does not wait for its process to have finished starting."""

    action: str
    part: str
    target: str
    at_s: float
    length_s: float
    early: bool = False
    step_s: int = 0


def kinds(*, postgres=True, without=()):
    """The weight of each action and part that is to be had."""
    return {
        (action, part): weight
        for action, parts in WEIGHTS.items()
        for part, weight in parts.items()
        if action not in without and (postgres or "database" not in part)
    }


def plan(seed, count, pace_s, weights):
    """Each kind once, and the rest by weight, at random times with a mean distance of pace_s."""
    chance = random.Random(seed)
    drawn = chance.choices(list(weights), list(weights.values()), k=max(count - len(weights), 0))
    faults = [
        Fault(
            action,
            part,
            target=chance.choice(TARGETS[part]),
            at_s=chance.uniform(0, count * pace_s),
            length_s=chance.uniform(*(LONG_S if chance.random() < LONG_SHARE else SHORT_S)),
            early=chance.random() < EARLY_SHARE,
            step_s=chance.choice(STEPS_S) * chance.choice((-1, 1)) if action == "step" else 0,
        )
        for action, part in [*weights, *drawn][:count]
    ]
    return sorted(faults, key=lambda fault: fault.at_s)
