"""Confirming a peak by the sizes of its partners in other signals."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from statistics import fmean

from chromd.engine.identification.records import QualifierResult
from chromd.engine.identification.settings import IdentificationSettings, Qualifier
from chromd.engine.identification.windows import PeakIndex
from chromd.engine.peaks import Peak

# A ratio on its limit passes, however the binary fractions round.
EDGE_PERCENT = 1e-9


def size_of(peak: Peak, settings: IdentificationSettings) -> float:
    """A peak's area or height. A negative peak is as large as its mirror image."""
    return abs(peak.area if settings.size == "area" else peak.height)


def least_tolerance_percent(ratios: Sequence[float]) -> float:
    """The mean absolute deviation of the levels' ratios, as a percentage of their mean."""
    mean = fmean(ratios)
    return 100 * fmean(abs(ratio - mean) for ratio in ratios) / mean


def check_qualifier(
    main: Peak,
    qualifier: Qualifier,
    signals: Mapping[str, PeakIndex],
    settings: IdentificationSettings,
) -> QualifierResult:
    """Compare the ratio of the partner nearest to ``main`` with the expected one."""
    expected = fmean(qualifier.ratio_percent)
    least = least_tolerance_percent(qualifier.ratio_percent) * expected / 100
    tolerance = max(qualifier.tolerance_percent, least)
    place = ratio = passed = None
    if index := signals.get(qualifier.signal):
        place = index.nearest(main.rt_min, settings.correlation_window_min)
        if place is not None and (size := size_of(main, settings)):
            ratio = 100 * size_of(index.peaks[place], settings) / size
            ratio = ratio if math.isfinite(ratio) else None
        passed = ratio is not None and abs(ratio - expected) <= tolerance + EDGE_PERCENT
    return QualifierResult(
        signal=qualifier.signal,
        peak=place,
        ratio_percent=ratio,
        expected_percent=expected,
        tolerance_percent=tolerance,
        passed=passed,
    )
