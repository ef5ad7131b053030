"""Which samples a fault of the daemon or the device may have cost. No other fault excuses any."""

import numpy as np

from campaign.series import PERIOD_S

# What a killed daemon had not committed: 0.5 s, and what the plain detector's driver holds back
# after a stall.
UNCOMMITTED_S = 2.0
# The longest pause between two attempts to connect is 5 s.
RECONNECT_S = 7.0
# The device takes up a switch at its next tick.
SWITCH_S = 0.25
SILENCE_S = 5.0


def sent_mask(device, count):
    sent = np.zeros(count, bool)
    for first, after in device.sent:
        sent[first:after] = True
    return sent


def excused(name, device, struck, count):
    """For each of the first ``count`` samples, whether it may be missing."""
    due = device.began + np.arange(count) * PERIOD_S
    controller, sent = name.partition("/")[0], sent_mask(device, count)

    def spans(target, *actions):
        return [
            (each.began, each.ended)
            for each in struck
            if each.fault.target == target and each.fault.action in actions
        ]

    def within(spans):
        return np.any([due < 0, *((start <= due) & (due <= end) for start, end in spans)], axis=0)

    def next_ready(moment):
        return min((at for at in device.ready_at if at > moment), default=moment)

    deaths = [(began, next_ready(ended)) for began, ended in spans(controller, "kill", "restart")]
    outages = [(began - SWITCH_S, end) for began, end in spans(name, "unplug", "mute")]
    frozen = within(spans(controller, "freeze"))
    # Time counts only while the daemon could commit, or could connect.
    steps_s = PERIOD_S - np.diff(device.waited_s(np.arange(count + 1)))
    writing_s = np.cumsum(steps_s * ~(frozen | within(spans(controller, "fill"))))
    running_s = np.cumsum(steps_s * ~frozen)
    # The daemon may give up on a silent device just as it sends again.
    given_up = [(end, end + SWITCH_S) for at, end in spans(name, "mute") if end - at > SILENCE_S]
    found = within(deaths + given_up) | (within(outages) & ~sent)
    for began, _ in deaths:
        at = min(np.searchsorted(due, began), count - 1)
        found[:at] |= writing_s[at] - writing_s[:at] <= UNCOMMITTED_S
    for _, ended in deaths + outages + given_up:
        at = min(np.searchsorted(due, ended), count - 1)
        unheard = np.cumsum(sent[at:]) == 0
        found[at:] |= unheard & (running_s[at:] - running_s[at] <= RECONNECT_S)
    return found
