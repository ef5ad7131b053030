"""Arithmetic on figures that may be unknown."""

from __future__ import annotations

import math
from collections.abc import Mapping

from chromd.engine.result import ReportedPeak
from chromd.engine.suitability.records import PeakSuitability

Figures = Mapping[str, float | str | None]
"""Fields of ``PeakSuitability``, by name."""


def with_figures(peak: ReportedPeak, figures: Figures) -> ReportedPeak:
    """The peak with these figures added to those that it has."""
    known = vars(peak.suitability) if peak.suitability else {}
    merged = PeakSuitability.model_validate({**known, **figures})
    return peak.model_copy(update={"suitability": merged})


def ratio(above: float | None, below: float | None, factor: float = 1.0) -> float | None:
    """``factor * above / below``, where both are known and ``below`` is positive."""
    if above is None or below is None or below <= 0:
        return None
    value = factor * (above / below)
    return value if math.isfinite(value) else None


def resolution(
    constant: float, distance: float, width: float | None, other_width: float | None
) -> float | None:
    """Each resolution is a constant times the distance over the sum of two widths."""
    return ratio(distance, width + other_width, constant) if width and other_width else None
