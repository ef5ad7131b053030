"""Which runs of a sequence count in its statistics."""

from __future__ import annotations

from collections.abc import Sequence

from chromd.engine.calibration.standards import is_whole
from chromd.engine.result import Result
from chromd.engine.sample import Sample


def is_usable(result: Result) -> bool:
    """Whether a run came to its end, and no repeat was to take its place."""
    repeated = result.verdict is not None and result.verdict.action == "repeat"
    return is_whole(result) and not repeated


def earlier_replicates(result: Result, earlier: Sequence[Result]) -> list[Result]:
    """The usable injections of its line before this one, the last try of each."""
    if result.run.sequence is None:
        return []
    found, reached = [], result.run.sequence.replicate
    for other in reversed(earlier):
        place = other.run.sequence
        if reached == 1 or not place or _line(other) != _line(result) or place.replicate > reached:
            break
        if place.replicate < reached and is_usable(other):
            found.append(other)
        reached = place.replicate
    return found[::-1]


def _line(result: Result) -> tuple[object, ...]:
    place, sample = result.run.sequence, result.run.sample or Sample()
    return place and (place.id, place.replicates), sample.name, sample.type, sample.level
