"""When a signal that has not come back to the old baseline is resting on a new one.

Each rule asks for a shape that no single peak has, and waits the longer the more it is like one.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chromd.engine.drift.lines import Line
from chromd.engine.drift.stretches import lower_line, noisy_line, resting_line
from chromd.engine.drift.widths import Widths
from chromd.engine.signals import Floats

# Rests are looked for once in this many points, and over at most this many.
EVERY_POINTS = 5
LONGEST_POINTS = 600
# A baseline that was followed for fewer points than this hardly knew its noise.
YOUNG_POINTS = 40
# A level stretch must last this long to be a step, rather than the flat top of a peak.
STEP_POINTS = 30
# After a peak, this many points that move like the drift before it are drift again.
DRIFT_POINTS = 12
# Drift takes at least about this long to change its slope by its own pace.
TURNING_S = 100.0
# A resting line may miss its points by this fraction of its offset, or of its own rise.
STRAIGHT = 0.01
# Above this many standard deviations, the flank of a peak is plainly not straight.
CORNER_SD = 100
# After this many times the patience, the lower points are the baseline, whatever they look like.
LONGEST_HOLD = 5


class Rest(NamedTuple):
    """A new baseline, and how many of the newest points it runs through."""

    line: Line
    points: int


@dataclass
class Absence:
    """The points since the signal left its baseline.

    Attributes:
        times_s: Of the recent points, some from before it left.
        values: The same points' values.
        offsets: The distances from ``carried`` of the points since.
        points: How many points it has been away.
        followed: For how many points the old baseline was followed, or 0 if there was none.
        pace: The size of slope that the old baseline was seen to have.
    """

    times_s: list[float]
    values: list[float]
    offsets: list[float]
    points: int
    followed: int
    noise: float
    pace: float
    widths: Widths
    carried: Callable[[float], float]

    def newest(self, count: int) -> tuple[Floats, Floats]:
        return np.array(self.times_s[-count:]), np.array(self.values[-count:])


def find_rest(away: Absence) -> Rest | None:
    """The new baseline, if there is one yet."""
    rest = _same_line(away) or _more_drift(away)
    if rest or away.points < STEP_POINTS:
        return rest
    rest = _step(away)
    if rest or away.points % (2 * EVERY_POINTS):
        return rest
    return _corner(away) or _louder_noise(away) or _long_slope(away)


def _same_line(away: Absence) -> Rest | None:
    """A young baseline, which was lost only for want of knowing its noise."""
    if not (0 < away.followed < YOUNG_POINTS and 10 <= away.points <= 2 * YOUNG_POINTS):
        return None
    count = away.points + away.followed
    line = resting_line(*away.newest(count), 1.5 * away.noise, bend=STRAIGHT)
    return Rest(line, count) if line else None


def _more_drift(away: Absence) -> Rest | None:
    """The end of a peak, beneath which the drift went another way at its usual pace."""
    count = max(DRIFT_POINTS, 2 * away.widths.last)
    if not away.widths.last or not away.pace or count >= min(away.points, LONGEST_POINTS // 2):
        return None
    times_s, values = away.times_s, away.values
    span_s = times_s[-1] - times_s[-count]
    reach = away.pace * (times_s[-1] - times_s[-min(away.points, len(times_s))]) / 2
    steep = abs(values[-1] - values[-count]) > 2 * away.pace * span_s + 4 * away.noise
    if steep or not 3 * away.noise < abs(away.offsets[-1]) < reach:
        return None
    slack = away.pace / TURNING_S * span_s**2 / 8
    line = resting_line(*away.newest(count), away.noise, slack=slack, share=0.9)
    return Rest(line, count) if line else None


def _step(away: Absence) -> Rest | None:
    """A step, or the end of a peak that the carried baseline has missed."""
    offset = away.offsets[-1]
    if abs(offset - away.offsets[-STEP_POINTS // 3]) > 0.2 * abs(offset) + 6 * away.noise:
        return None
    offsets = np.array(away.offsets[-LONGEST_POINTS:])
    # A peak's top is short beside its rise, and a valley beside the peak before it.
    rise = int(np.argmax(offsets * offset >= 0.7 * offset * offset))
    count = max(STEP_POINTS, 2 * rise, 2 * away.widths.last)
    if count + rise > offsets.size:
        return None
    t, y = away.newest(count)
    line = resting_line(t, y, away.noise, slack=STRAIGHT * abs(offset))
    if line is None:
        return None
    climb, carried = line.slope * (t[-1] - t[0]), away.carried(t[-1]) - away.carried(t[0])
    level = min(abs(climb), abs(climb - carried)) <= 0.2 * abs(offset) + 2 * line.scatter
    return Rest(line, count) if level else None


def _corner(away: Absence) -> Rest | None:
    """A straight line from where the old baseline was left, as at either end of a gradient."""
    offset, count = abs(away.offsets[-1]), away.points * 3 // 4
    if not STEP_POINTS <= count <= 5 * STEP_POINTS or offset < CORNER_SD * away.noise:
        return None
    t, y = away.newest(count)
    line = resting_line(t, y, away.noise, share=0.8)
    left_s = away.times_s[-away.points]
    if line is None or abs(line.at(left_s) - away.carried(left_s)) > 0.1 * offset:
        return None
    return Rest(line, count)


def _louder_noise(away: Absence) -> Rest | None:
    """Noise that has grown about the same baseline, or ripple too smooth to open on."""
    count = min(away.points, 2 * STEP_POINTS)
    line = noisy_line(*away.newest(count))
    if line is None:
        return None
    # A cluster of peaks can look like noise, but it stands on the baseline, not astride it.
    astride = abs(line.y - away.carried(line.x)) < line.scatter
    return Rest(line, count) if astride or not away.followed else None


def _long_slope(away: Absence) -> Rest | None:
    """Any line that outlasts this run's peaks, held to less and less as the wait goes on."""
    count = min(max(away.widths.patience, 6 * away.widths.last), LONGEST_POINTS)
    if away.points < count:
        return None
    t, y = away.newest(count)
    line = resting_line(t, y, away.noise, bend=STRAIGHT * away.points / count)
    if line is None and away.points >= LONGEST_HOLD * count:
        line = lower_line(t, y)
        line = line._replace(scatter=min(line.scatter, 3 * away.noise))
    return Rest(line, count) if line else None
