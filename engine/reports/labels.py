"""Room for upright labels along an axis."""

from __future__ import annotations

from bisect import insort
from collections.abc import Sequence

# Beyond this many label widths, the eye no longer finds a label's peak.
FURTHEST_SHIFT = 1.25


def place_labels(wishes: Sequence[float], pitch: float, length: float) -> dict[int, float]:
    """Centres at least ``pitch`` apart within 0 to ``length``, in the order of the wished ones.

    Args:
        wishes: Where each label would best stand, the most important first.

    Returns:
        The centre of each label that found room, by its index in ``wishes``.
    """
    kept: list[tuple[float, int]] = []
    centres: list[float] = []
    for index, wish in enumerate(wishes):
        if (len(kept) + 1) * pitch > length:
            break
        trial = kept.copy()
        insort(trial, (wish, index))
        wanted = [place for place, _ in trial]
        spread = _spread(wanted, pitch, length)
        if max(abs(a - b) for a, b in zip(wanted, spread, strict=True)) <= FURTHEST_SHIFT * pitch:
            kept, centres = trial, spread
    return {index: centre for (_, index), centre in zip(kept, centres, strict=True)}


def _spread(wishes: list[float], pitch: float, length: float) -> list[float]:
    """Pool labels that touch into rows, each centred on its members' wishes."""
    rows: list[tuple[float, int]] = []
    for wish in wishes:
        first, count = wish, 1
        while True:
            start = min(max(first, pitch / 2), length - (count - 0.5) * pitch)
            if not rows or rows[-1][0] + rows[-1][1] * pitch <= start:
                break
            before, members = rows.pop()
            first = (before * members + (first - members * pitch) * count) / (members + count)
            count += members
        rows.append((start, count))
    return [start + i * pitch for start, count in rows for i in range(count)]
