"""What the live stream has carried since each channel's run or pause began, in bounded memory."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from chromd.daemon.acquisition.live import LiveBlock
from chromd.daemon.views.decimation import min_max, with_breaks
from chromd.engine.signals import Floats

# The newest points stay as they are. All before them are thinned, ever more as the run goes on.
NEWEST_POINTS = 4096
# Each age has bins of its own, so that the last minutes of a day's run are still sharp.
AGES_MIN = (100, 10)
BINS_PER_AGE = 1600
MOST_POINTS = 20_000
MOST_PARTS = 256
# A step of this many periods, and at least a second, is a gap.
GAP_PERIODS = 5


def longest_step_min(rate_hz: float) -> float:
    """The longest step between samples that is drawn as a line."""
    return max(GAP_PERIODS / rate_hz, 1.0) / 60


class Envelope:
    """A growing trace whose extremes all survive."""

    def __init__(self) -> None:
        self._parts: list[tuple[Floats, Floats]] = []
        self._size = 0
        self.last_min = -np.inf

    def add(self, time_min: Floats, values: Floats, longest_step: float) -> None:
        """Append points."""
        if not time_min.size:
            return
        if self._parts and time_min[0] - self.last_min > longest_step:
            self._parts.append((np.array([(self.last_min + time_min[0]) / 2]), np.array([np.nan])))
        if time_min[-1] - time_min[0] > longest_step:
            time_min, values = with_breaks(time_min, values, longest_step)
        # A copy, since a view would keep all channels of its block alive.
        self._parts.append((time_min, values.copy()))
        self._size += time_min.size
        self.last_min = float(time_min[-1])
        if self._size > MOST_POINTS or len(self._parts) > MOST_PARTS:
            self.points()

    def points(self) -> tuple[Floats, Floats]:
        """Times and values."""
        if len(self._parts) != 1 or self._size > MOST_POINTS:
            time, values = (
                np.concatenate([np.empty(0), *(p[n] for p in self._parts)]) for n in (0, 1)
            )
            if time.size > MOST_POINTS:
                time, values = _thinned(time, values)
            self._parts, self._size = [(time, values)] if time.size else [], time.size
            return time, values
        return self._parts[0]


def _thinned(time: Floats, values: Floats) -> tuple[Floats, Floats]:
    older = time[:-NEWEST_POINTS]
    edges = [0, *older.searchsorted(time[-1] - np.array(AGES_MIN)), older.size]
    parts = [min_max(time[a:b], values[a:b], BINS_PER_AGE) for a, b in pairwise(edges)]
    parts.append((time[older.size :], values[older.size :]))
    return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])


@dataclass
class ChannelHistory:
    """One channel in one run, or between two."""

    run_id: str | None
    raw: Envelope = field(default_factory=Envelope)
    baseline: Envelope = field(default_factory=Envelope)
    corrected: Envelope = field(default_factory=Envelope)


class History:
    """Listens to the live stream.

    Attributes:
        channels: By instrument and channel name.
    """

    def __init__(self) -> None:
        self.channels: dict[tuple[str, str], ChannelHistory] = {}

    def note(self, block: LiveBlock) -> None:
        """Take a block."""
        key, settled = (block.instrument, block.channel.name), block.settled
        known = self.channels.get(key)
        begins_anew = known and block.raw.size and block.time_min[0] <= known.raw.last_min
        if known is None or known.run_id != block.run_id or begins_anew:
            known = self.channels[key] = ChannelHistory(block.run_id)
        step = longest_step_min(block.rate_hz)
        known.raw.add(block.time_min, block.raw, step)
        if not block.channel.auxiliary:
            known.baseline.add(settled.time_min, settled.baseline, step)
            known.corrected.add(settled.time_min, settled.corrected, step)
