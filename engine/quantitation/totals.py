"""Which peaks count, and each one's share of the whole."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from chromd.engine.quantitation.conversion import Quantity
from chromd.engine.quantitation.settings import QuantitationSettings
from chromd.engine.result import ReportedPeak


@dataclass
class Share:
    """One peak while it is being quantified.

    Attributes:
        left_out: The flag that says why no total takes it in.
    """

    peak: ReportedPeak
    correction: float = 1.0
    quantity: Quantity = field(default_factory=Quantity)
    left_out: str | None = None
    area_percent: float | None = None
    height_percent: float | None = None
    norm_percent: float | None = None
    signal_norm_percent: float | None = None

    @property
    def is_normalised(self) -> bool:
        """An internal standard is no part of the sample."""
        return self.left_out is None and self.quantity.calculation in ("estd", "istd")


def percent(part: float | None, whole: float | None) -> float | None:
    """None where it has no meaning."""
    if part is None or whole is None or whole <= 0:
        return None
    value = 100 * (part / whole)
    return value if math.isfinite(value) else None


def total(values: Iterable[float | None]) -> float | None:
    """The sum of those that are known, or None if none is."""
    known = [value for value in values if value is not None]
    return sum(known) if known and math.isfinite(sum(known)) else None


def share_responses(
    shares: Sequence[Share], settings: QuantitationSettings, sample_amount: float | None
) -> None:
    """Set one signal's area % and height %, and leave out what is not above the threshold.

    The threshold is judged once, against the total that still holds the small peaks.
    """
    for share in shares:
        share.area_percent, share.height_percent = (
            share.peak.area_percent,
            share.peak.height_percent,
        )
    if any(share.left_out or share.correction != 1 for share in shares):
        _set_percents(shares)
    if (threshold := settings.reporting_threshold) is None:
        return
    for share in shares:
        value = {
            "area_percent": share.area_percent,
            "height_percent": share.height_percent,
            "amount": share.quantity.amount,
            "amount_percent": percent(share.quantity.amount, sample_amount),
        }[settings.reporting_threshold_of]
        if "below_zero" in share.quantity.flags and value is None:
            value = 0.0
        counts = share.left_out is None and share.quantity.calculation != "added"
        if counts and value is not None and (value < threshold or math.isclose(value, threshold)):
            share.left_out = "below_threshold"
    _set_percents(shares)


def sum_of_amounts(shares: Iterable[Share]) -> float | None:
    """None if one of them could not be quantified, or their units differ."""
    quantities = [share.quantity for share in shares if share.is_normalised]
    if any(q.has_failed for q in quantities) or len({q.unit for q in quantities}) > 1:
        return None
    return total(quantity.amount for quantity in quantities)


def normalise(signals: Sequence[Sequence[Share]], factor: float) -> None:
    """Set Norm %, over all signals and within each."""
    whole = sum_of_amounts(share for shares in signals for share in shares)
    for shares in signals:
        own = sum_of_amounts(shares)
        for share in shares:
            if share.is_normalised and share.quantity.amount is not None:
                share.norm_percent = percent(share.quantity.amount * factor, whole)
                share.signal_norm_percent = percent(share.quantity.amount * factor, own)


def _set_percents(shares: Sequence[Share]) -> None:
    counted = [s for s in shares if s.left_out is None and s.peak.area_percent is not None]
    areas = total(share.peak.area * share.correction for share in counted)
    heights = total(share.peak.height * share.correction for share in counted)
    for share in shares:
        share.area_percent = share.height_percent = None
    for share in counted:
        share.area_percent = percent(share.peak.area * share.correction, areas)
        share.height_percent = percent(share.peak.height * share.correction, heights)
