"""A first compound table, from the peaks of a standard."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import ROUND_DOWN, ROUND_UP, Context
from typing import Any

from chromd.engine.identification.settings import IdentificationSettings
from chromd.engine.identification.windows import PeakIndex
from chromd.engine.peaks import Peak
from chromd.engine.result import SignalResult

DEFAULTS = IdentificationSettings()
# Under half of the way to a neighbour, so that two windows stay apart after rounding.
SHARE_OF_GAP = 0.45
# A peak outside the table that is this large beside a compound could be taken for it.
RIVAL_SHARE = 0.1
TWO_DIGITS_DOWN = Context(prec=2, rounding=ROUND_DOWN)
# Rounded down, a response would put the standard itself beyond its own curve.
RESPONSE_DIGITS = Context(prec=7, rounding=ROUND_UP)


@dataclass(frozen=True)
class Entry:
    """A peak of the standard, and what the analyst knows about it."""

    peak: Peak
    name: str
    amount: float


def peaks_to_name(signal: SignalResult, least_area_percent: float) -> list[Peak]:
    """The peaks that are large enough, by time, without solvent peaks. Of two at one time, one."""
    by_time = {
        peak.rt_min: peak
        for peak in sorted(signal.peaks, key=lambda peak: (peak.rt_min, peak.area))
        if peak.area_percent is not None and peak.area_percent >= least_area_percent
        if peak.area > 0
    }
    return list(by_time.values())


def draft_compounds(
    entries: Sequence[Entry],
    signal: SignalResult,
    qualifying: Sequence[SignalResult],
    *,
    name_signal: bool,
) -> Iterator[dict[str, Any]]:
    """The keys of a ``[[compounds]]`` table for each entry.

    Args:
        signal: The one that the entries' peaks are in.
        qualifying: The signals whose peaks become qualifiers.
        name_signal: Whether each table says which signal it is in.
    """
    named = {entry.peak.rt_min for entry in entries}
    index = PeakIndex(signal.peaks)
    others = {other.name: PeakIndex(other.peaks) for other in qualifying}
    for entry in entries:
        table: dict[str, Any] = {"name": entry.name}
        if name_signal:
            table["signal"] = signal.name
        table |= _window(entry.peak, index, named)
        if qualifiers := list(_qualifiers(entry.peak, others)):
            table["qualifiers"] = qualifiers
        response = float(RESPONSE_DIGITS.create_decimal(entry.peak.area))
        yield {**table, "levels": [{"amount": entry.amount, "response": response}]}


def _window(peak: Peak, index: PeakIndex, named: set[float]) -> dict[str, float]:
    """The default window or a peak's width each way, cut back on a side that has a neighbour."""
    time = peak.rt_min
    width = peak.width_min or (peak.end_min - peak.start_min) / 4
    half = max(abs(time) * DEFAULTS.window_percent / 200, width)
    reach = half / SHARE_OF_GAP
    offsets = [
        other.rt_min - time
        for other in (index.peaks[place] for place in index.between(time - reach, time + reach))
        if other.rt_min in named or other.area >= RIVAL_SHARE * peak.area
    ]
    before = min([half, *(-SHARE_OF_GAP * offset for offset in offsets if offset < 0)])
    after = min([half, *(SHARE_OF_GAP * offset for offset in offsets if offset > 0)])
    decimals = max(3, 2 - TWO_DIGITS_DOWN.create_decimal(min(before, after)).adjusted())
    keys = {"rt_min": round(time, decimals)}
    if before == after:
        return {**keys, "window_min": _short(2 * before)}
    return {**keys, "window_before_min": _short(before), "window_after_min": _short(after)}


def _short(minutes: float) -> float:
    return float(TWO_DIGITS_DOWN.create_decimal(f"{minutes:.6g}"))


def _qualifiers(peak: Peak, others: dict[str, PeakIndex]) -> Iterator[dict[str, Any]]:
    for name, index in others.items():
        place = index.nearest(peak.rt_min, DEFAULTS.correlation_window_min)
        if place is not None and (area := abs(index.peaks[place].area)):
            ratio = 100 * area / peak.area
            # A fixed 20 points would pass anything at a ratio of 5 and nothing at one of 2000.
            yield {
                "signal": name,
                "ratio_percent": float(f"{ratio:.4g}"),
                "tolerance_percent": float(f"{ratio / 5:.2g}"),
            }
