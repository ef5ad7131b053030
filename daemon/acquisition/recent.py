"""A device's latest samples, kept in memory until it is known which run they belong to."""

from __future__ import annotations

from collections import deque

import numpy as np

from chromd.drivers import Gap, Samples

# A sample this close to a boundary lies on it; the rest is rounding.
ON_THE_BOUNDARY_S = 2e-7
LONGEST_S = 30.0
MOST_BYTES = 2**23


def split(samples: Samples, time_s: float) -> tuple[Samples | None, Samples | None]:
    """The samples before a time, and those from it on."""
    if samples.time_s[-1] < time_s - ON_THE_BOUNDARY_S:
        return samples, None
    before = int(np.searchsorted(samples.time_s, time_s - ON_THE_BOUNDARY_S))
    head, tail = (
        Samples(samples.time_s[rows], samples.values[rows])
        for rows in (slice(before), slice(before, None))
    )
    return head if before else None, tail


class Recent:
    """Samples and the gaps between them, in order."""

    def __init__(self) -> None:
        self._items: deque[Samples | Gap] = deque()
        self._bytes = 0

    def __bool__(self) -> bool:
        return bool(self._items)

    def add(self, item: Samples | Gap) -> list[Samples | Gap]:
        """Keep an item, and return the oldest ones for which there is no more room."""
        if isinstance(item, Gap) and self._items and isinstance(self._items[-1], Gap):
            return []
        self._items.append(item)
        if isinstance(item, Gap):
            return []
        self._bytes += item.values.nbytes
        evicted = []
        while self._items[0] is not item and self._is_stale(item):
            evicted.append(oldest := self._items.popleft())
            self._bytes -= oldest.values.nbytes if isinstance(oldest, Samples) else 0
        return evicted

    def take(self, since_s: float = -np.inf) -> list[Samples | Gap]:
        """Forget everything, and return what there was from a time on."""
        taken: list[Samples | Gap] = []
        for item in self._items:
            if isinstance(item, Gap):
                taken.append(item)
                continue
            earlier, later = split(item, since_s)
            taken = [*([] if earlier else taken), *([later] if later else [])]
        self._items.clear()
        self._bytes = 0
        return taken

    def _is_stale(self, newest: Samples) -> bool:
        oldest = next(item for item in self._items if isinstance(item, Samples))
        return self._bytes > MOST_BYTES or newest.time_s[-1] - oldest.time_s[-1] > LONGEST_S
