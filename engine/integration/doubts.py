"""Reasons to doubt a peak: the flag in its code, and the warnings."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from chromd.engine.integration.outline import Outline
from chromd.engine.integration.trace import Trace
from chromd.engine.peaks import Peak
from chromd.engine.signals import Floats, Signal

# With fewer samples across its width, a peak's height and shape are off by percents.
FEWEST_POINTS = 3
# A step this many times the usual one is a gap, whether or not it was recorded as one.
GAP_STEPS = 5
# So many equal samples at the signal's extreme are a flat top,
FLAT_POINTS = 3
# if as far again to either side the signal is this many digits lower. A rounded top that only
# the last digit makes flat has fallen by about ten there.
FLAT_DIGITS = 40
MOST_NAMED = 5
WARNINGS = {
    "O": "the detector was at its limit in {}; the area is too small",
    "U": "the detector was at its lower limit in {}; the area is unreliable",
    "D": "samples are missing under {}; the area bridges the gap",
}


class Faults:
    """The times at which the raw signal is out of range or missing."""

    def __init__(self, signal: Signal, trace: Trace) -> None:
        time, values = signal.time_min, signal.values
        low, high = signal.limits or (-np.inf, np.inf)
        self._over = time[(values >= high) | _flat_tops(values)]
        self._under = time[values <= low]
        self._flat_bottoms = time[_flat_tops(-values)]
        missing = np.diff(time) > GAP_STEPS * trace.step
        for start, end in signal.gaps_min:
            missing[trace.index(start) : time.searchsorted(end)] = True
        self._gap_starts, self._gap_ends = time[:-1][missing], time[1:][missing]

    def flags(self, peak: Outline) -> str:
        """The flags that a peak has earned, the gravest first."""
        start, end = peak.start.time, peak.end.time

        def within(times: Floats) -> bool:
            return bool(times.size and times.searchsorted(start) < times.searchsorted(end, "right"))

        # A flat bottom is otherwise just a quiet baseline.
        under = within(self._under) or (peak.sign < 0 and within(self._flat_bottoms))
        gapped = self._gap_ends.searchsorted(start, "right") < self._gap_starts.searchsorted(end)
        return "O" * within(self._over) + "U" * under + peak.flag.strip() + "D" * bool(gapped)


def _flat_tops(values: Floats) -> NDArray[np.bool_]:
    """Which samples lie on a plateau that a clipping detector or converter has cut."""
    flat = np.zeros(values.size, bool)
    highest = values == values.max()
    if np.count_nonzero(highest) < FLAT_POINTS or highest.all():
        return flat
    steps = np.abs(np.diff(values))
    lower = values.max() - FLAT_DIGITS * steps[steps > 0].min()
    first, stop = np.flatnonzero(np.diff(highest, prepend=False, append=False)).reshape(-1, 2).T
    length = stop - first
    beside = values.take([first - length, stop + length - 1], mode="clip").max(axis=0)
    cut = (length >= FLAT_POINTS) & (beside < lower)
    # Once the level is known to be a limit, a single sample at it is clipped too.
    return highest if cut.any() else flat


def doubts(trace: Trace, flagged: list[tuple[Peak, str]]) -> Iterator[str]:
    """One warning for each kind of trouble, naming the peaks that have it."""
    troubles = {
        message: [peak for peak, flags in flagged if flag in flags]
        for flag, message in WARNINGS.items()
    }
    troubles[f"fewer than {FEWEST_POINTS} samples span {{}}; raise the data rate"] = [
        peak for peak, _ in flagged if 0 < (peak.width_min or 0) < FEWEST_POINTS * trace.step
    ]
    for message, affected in troubles.items():
        if affected:
            yield message.format(_named(affected))


def _named(peaks: list[Peak]) -> str:
    times = ", ".join(f"{peak.rt_min:.3f}" for peak in peaks[:MOST_NAMED])
    more = f" and {len(peaks) - MOST_NAMED} more" if len(peaks) > MOST_NAMED else ""
    return f"the peak{'s' * (len(peaks) > 1)} at {times} min{more}"
