"""Signal correlation: which peaks of different signals are one substance."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations

from chromd.engine.identification.contest import PeakKey, Search
from chromd.engine.identification.windows import EDGE_MIN, PeakIndex


@dataclass(eq=False)
class Substance:
    """At most one peak of each signal, and the compound that they are, if any."""

    places: dict[str, int]
    compound: str | None = None


def correlate(
    signals: Mapping[str, PeakIndex], searches: Sequence[Search], window_min: float
) -> list[Substance]:
    """Every substance of the run, by time.

    A compound's main peak takes its qualifiers. Then neighbours join, the closest first, as long
    as a substance keeps within the window, with one peak a signal and one name.
    """
    substances = {
        (name, place): Substance({name: place})
        for name, index in signals.items()
        for place in range(len(index.peaks))
    }
    found = [
        (search, (search.signal, search.place)) for search in searches if search.place is not None
    ]
    for search, main in found:
        substances[main].compound = search.compound.name

    def times(substance: Substance) -> list[float]:
        return [signals[name].peaks[place].rt_min for name, place in substance.places.items()]

    def join(one: Substance, other: Substance) -> None:
        if not ((one.compound and other.compound) or one.places.keys() & other.places.keys()):
            one.places.update(other.places)
            one.compound = one.compound or other.compound
            substances.update(dict.fromkeys(other.places.items(), one))

    for search, main in found:
        for qualifier in search.qualifiers:
            if qualifier.peak is not None:
                join(substances[main], substances[qualifier.signal, qualifier.peak])
    for _, first, second in _neighbours(signals, window_min) if window_min else ():
        both = times(substances[first]) + times(substances[second])
        if max(both) - min(both) <= window_min + EDGE_MIN:
            join(substances[first], substances[second])
    return sorted(dict.fromkeys(substances.values()), key=lambda substance: min(times(substance)))


def _neighbours(
    signals: Mapping[str, PeakIndex], window_min: float
) -> list[tuple[float, PeakKey, PeakKey]]:
    """Each peak with its nearest in every other signal, the closest pairs first."""
    pairs = []
    for (name, index), (other_name, other) in permutations(signals.items(), 2):
        for place, peak in enumerate(index.peaks):
            if (near := other.nearest(peak.rt_min, window_min)) is not None:
                gap = abs(other.peaks[near].rt_min - peak.rt_min)
                pairs.append((gap, (name, place), (other_name, near)))
    return sorted(pairs)
