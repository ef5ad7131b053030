"""Giving each compound the best peak in its window, and each peak to one compound at most."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from chromd.engine.identification.qualifiers import check_qualifier, size_of
from chromd.engine.identification.records import QualifierResult
from chromd.engine.identification.settings import CompoundIdentity, IdentificationSettings
from chromd.engine.identification.windows import PeakIndex, Window, is_reference

PeakKey = tuple[str, int]
"""A signal's name, and a place in its peak table."""


@dataclass
class Search:
    """One compound's search, and how it went."""

    compound: CompoundIdentity
    signal: str
    window: Window
    place: int | None = None
    qualifiers: tuple[QualifierResult, ...] = ()
    lost_to: str | None = None
    """The compound that got the peak that this one would have taken."""


class Contest:
    """The peaks of a run, which compounds claim pass by pass.

    Attributes:
        owners: The compound that has each peak.
    """

    def __init__(self, signals: Mapping[str, PeakIndex], settings: IdentificationSettings) -> None:
        self._signals = signals
        self._settings = settings
        self.owners: dict[PeakKey, str] = {}

    def settle(self, searches: Sequence[Search]) -> None:
        """Hold one pass. Peaks with the right ratios go first, in case failing ones count too."""
        self._award(searches, confirmed=True)
        if self._settings.qualifier_failure == "flag":
            self._award([s for s in searches if s.place is None and s.qualifiers], confirmed=False)

    def _award(self, searches: Sequence[Search], *, confirmed: bool) -> None:
        """Each bids for its best peak. The bid nearest its own time wins; losers bid again."""
        choices = [self._choices(search, confirmed=confirmed) for search in searches]
        bids: list[tuple[float, int, int]] = []

        def bid(number: int) -> None:
            if (place := next(choices[number], None)) is not None:
                heapq.heappush(bids, (self._distance(searches[number], place), number, place))

        for number in range(len(searches)):
            bid(number)
        while bids:
            _, number, place = heapq.heappop(bids)
            search = searches[number]
            if owner := self.owners.get((search.signal, place)):
                search.lost_to = search.lost_to or owner
                bid(number)
            else:
                self._give(search, place)

    def _give(self, search: Search, place: int) -> None:
        search.place, search.qualifiers = place, self._qualifiers(search, place)
        self.owners[search.signal, place] = search.compound.name

    def _choices(self, search: Search, *, confirmed: bool) -> Iterator[int]:
        """The peaks that a compound would take, best first."""
        index = self._signals.get(search.signal)
        if index is None:
            return
        places = index.between(search.window.start, search.window.end)
        places.sort(key=lambda place: self._distance(search, place))
        if search.compound.is_istd or is_reference(search.compound, self._settings):
            places.sort(key=lambda place: -size_of(index.peaks[place], self._settings))
        for place in places:
            checked = self._qualifiers(search, place) if confirmed else ()
            if any(qualifier.passed is False for qualifier in checked):
                search.qualifiers = search.qualifiers or checked
            else:
                yield place

    def _distance(self, search: Search, place: int) -> float:
        return abs(self._signals[search.signal].peaks[place].rt_min - search.window.expected)

    def _qualifiers(self, search: Search, place: int) -> tuple[QualifierResult, ...]:
        if not (self._settings.use_qualifiers and self._settings.correlation_window_min):
            return ()
        main = self._signals[search.signal].peaks[place]
        # The first signal has no name until there is a run, and cannot confirm itself.
        others = {name: index for name, index in self._signals.items() if name != search.signal}
        return tuple(
            check_qualifier(main, qualifier, others, self._settings)
            for qualifier in search.compound.qualifiers
        )
