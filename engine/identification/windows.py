"""Where a compound is looked for: its window, and the correction by reference peaks."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from chromd.engine.identification.settings import CompoundIdentity, IdentificationSettings
from chromd.engine.peaks import Peak

# A peak on a window's edge is inside it, however the binary fractions round.
EDGE_MIN = 1e-9


@dataclass(frozen=True)
class Window:
    """An expected time and the span around it, in minutes."""

    expected: float
    start: float
    end: float


def is_reference(compound: CompoundIdentity, settings: IdentificationSettings) -> bool:
    """Whether other compounds' times depend on this one's."""
    return compound.is_time_reference or compound.name == settings.rrt_reference


def window_at(
    expected: float, compound: CompoundIdentity, settings: IdentificationSettings
) -> Window:
    """The compound's window, when it is expected at this time."""
    if compound.window_min is not None or compound.window_percent is not None:
        minutes, percent = compound.window_min or 0, compound.window_percent or 0
    elif is_reference(compound, settings):
        minutes, percent = settings.reference_window_min, settings.reference_window_percent
    else:
        minutes, percent = settings.window_min, settings.window_percent
    half = (minutes + abs(expected) * percent / 100) / 2
    before = half if compound.window_before_min is None else compound.window_before_min
    after = half if compound.window_after_min is None else compound.window_after_min
    return Window(expected, expected - before, expected + after)


class TimeCorrection:
    """Straight lines from the injection through each reference's (nominal, measured) time.

    Past the last reference, times scale by its ratio. The last zone's slope would multiply the
    error of two close references.
    """

    def __init__(self, references: Iterable[tuple[float, float]] = ()) -> None:
        self._points = [(0.0, 0.0), *sorted(references)]

    @property
    def is_valid(self) -> bool:
        """Whether the references came in the order of their nominal times."""
        return all(a[0] < b[0] and a[1] < b[1] for a, b in pairwise(self._points))

    def __call__(self, nominal: float) -> float:
        """The time at which to expect a peak."""
        if len(self._points) == 1 or nominal <= 0:
            return nominal
        zone = bisect_left(self._points, nominal, key=lambda point: point[0])
        x0, y0 = self._points[zone - 1 if zone < len(self._points) else 0]
        x1, y1 = self._points[min(zone, len(self._points) - 1)]
        return y0 + (nominal - x0) / (x1 - x0) * (y1 - y0)


class PeakIndex:
    """A signal's peaks by time. A place is a peak's number in the table, in whatever order."""

    def __init__(self, peaks: Sequence[Peak]) -> None:
        self.peaks = peaks
        self._places = sorted(range(len(peaks)), key=lambda place: peaks[place].rt_min)
        self._times = [peaks[place].rt_min for place in self._places]

    def between(self, start: float, end: float) -> list[int]:
        """The places of the peaks whose apex is in a span, edges included."""
        first = bisect_left(self._times, start - EDGE_MIN)
        return self._places[first : bisect_right(self._times, end + EDGE_MIN)]

    def nearest(self, time: float, within: float) -> int | None:
        """The place of the nearest peak, if it is near enough."""
        after = bisect_left(self._times, time)
        beside = [at for at in (after - 1, after) if 0 <= at < len(self._times)]
        best = min(beside, key=lambda at: abs(self._times[at] - time), default=None)
        if best is None or abs(self._times[best] - time) > within + EDGE_MIN:
            return None
        return self._places[best]
