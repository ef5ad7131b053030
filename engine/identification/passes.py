"""The order of the search: references, then internal standards, then all the rest."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping

from chromd.engine.identification.contest import Contest, Search
from chromd.engine.identification.settings import CompoundIdentity
from chromd.engine.identification.windows import PeakIndex, TimeCorrection, is_reference, window_at
from chromd.engine.method import Method


def nominal_times(method: Method, retention_times: Mapping[str, float]) -> dict[str, float]:
    """Each compound's time: the calibration's, else the method's, else from its ``rrt``."""
    given = {c.name: retention_times.get(c.name, c.rt_min) for c in method.compounds}
    reference = given.get(method.identification.rrt_reference or "") or 0
    return {
        c.name: (c.rrt or 0) * reference if (time := given[c.name]) is None else time
        for c in method.compounds
    }


class Passes:
    """Looks for all of a method's compounds in one run.

    Attributes:
        searches: By compound.
        rrt_reference_min: When the reference of relative retention came, if it did.
        disordered: The time references that were set aside for coming in the wrong order.
    """

    def __init__(
        self, signals: Mapping[str, PeakIndex], method: Method, nominal: Mapping[str, float]
    ) -> None:
        self._signals = signals
        self._nominal = nominal
        self._settings = settings = method.identification
        self._contest = Contest(signals, settings)
        self._detectors = {s: name for name, own in settings.detectors.items() for s in own}
        self._corrections: dict[str | None, TimeCorrection] = defaultdict(TimeCorrection)
        self.searches: dict[str, Search] = {}
        self.rrt_reference_min: float | None = None
        self.disordered: list[str] = []

        self._look_for(c for c in method.compounds if c.is_time_reference)
        self._fit_corrections()
        self._look_for(c for c in method.compounds if is_reference(c, settings))
        if settings.rrt_reference is not None:
            time = self.time_of(self.searches[settings.rrt_reference])
            self.rrt_reference_min = time if time is not None and time > 0 else None
        self._look_for(c for c in method.compounds if c.is_istd)
        self._look_for(method.compounds)

    def time_of(self, search: Search) -> float | None:
        """The retention time of the peak that was found."""
        if search.place is None:
            return None
        return self._signals[search.signal].peaks[search.place].rt_min

    def _look_for(self, compounds: Iterable[CompoundIdentity]) -> None:
        new = {c.name: self._search(c) for c in compounds if c.name not in self.searches}
        self._contest.settle(list(new.values()))
        self.searches.update(new)

    def _search(self, compound: CompoundIdentity) -> Search:
        signal = compound.signal or next(iter(self._signals), "")
        if compound.rrt is not None and self.rrt_reference_min is not None:
            expected = compound.rrt * self.rrt_reference_min
        else:
            expected = self._corrections[self._detectors.get(signal)](self._nominal[compound.name])
        return Search(compound, signal, window_at(expected, compound, self._settings))

    def _fit_corrections(self) -> None:
        found: dict[str | None, dict[str, tuple[float, float]]] = defaultdict(dict)
        for name, search in self.searches.items():
            if (time := self.time_of(search)) is not None:
                found[self._detectors.get(search.signal)][name] = self._nominal[name], time
        for detector, references in found.items():
            correction = TimeCorrection(references.values())
            if correction.is_valid:
                self._corrections[detector] = correction
            else:
                self.disordered += references
