"""The statistics of repeated injections."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterable
from dataclasses import dataclass

# The pharmacopoeia's constant: 0.6 / sqrt(2) * t(90 %, 5) / sqrt(6).
REPEATABILITY_CONSTANT = 0.349
# Its table of permitted RSDs covers these numbers of injections.
FEWEST_INJECTIONS, MOST_INJECTIONS = 3, 6


@dataclass(frozen=True)
class Statistics:
    """Of a list of values. What takes more values than there are is ``None``.

    Attributes:
        sd: The sample standard deviation, with n - 1.
        rsd_percent: Relative to the size of the mean, so never negative; ``None`` about zero.
        standard_error: The standard deviation of the mean.
        confidence_interval: Its half width: the true mean lies within ``mean`` +- this.
    """

    count: int
    mean: float | None = None
    minimum: float | None = None
    maximum: float | None = None
    sd: float | None = None
    rsd_percent: float | None = None
    standard_error: float | None = None
    confidence_interval: float | None = None


def summarize(values: Iterable[float | None], confidence: float = 0.95) -> Statistics:
    """The statistics of the values that were measured; ``None`` is left out, and not counted."""
    known = [float(value) for value in values if value is not None]
    if not all(map(math.isfinite, known)):
        raise ValueError("statistics need finite values")
    count = len(known)
    if not count:
        return Statistics(0)
    mean = statistics.mean(known)
    if count == 1:
        return Statistics(1, mean, mean, mean)
    sd = statistics.stdev(known)
    rsd = 100 * (sd / abs(mean)) if mean else math.inf
    error = sd / math.sqrt(count)
    return Statistics(
        count=count,
        mean=mean,
        minimum=min(known),
        maximum=max(known),
        sd=sd,
        rsd_percent=rsd if math.isfinite(rsd) else None,
        standard_error=error,
        confidence_interval=student_t(confidence, count - 1) * error,
    )


def student_t(confidence: float, degrees_of_freedom: int) -> float:
    """The two-sided point of Student's distribution, for a confidence such as 0.95."""
    from scipy.special import stdtrit

    if not 0 < confidence < 1:
        raise ValueError(f"the confidence should lie between 0 and 1, not {confidence}")
    return float(stdtrit(degrees_of_freedom, (1 + confidence) / 2))


def largest_permitted_rsd(margin_percent: float, injections: int) -> float | None:
    """The RSD in percent that an assay's replicates may have, unrounded.

    Args:
        margin_percent: The pharmacopoeia's B: the upper limit of content, less 100 %.
        injections: Fewer than 3 give ``None``. The table ends at 6, and more are allowed no more.
    """
    if not 0 < margin_percent < math.inf:
        raise ValueError(
            f"B is the upper limit of content less 100 % and should be over 0, not {margin_percent}"
        )
    if injections < FEWEST_INJECTIONS:
        return None
    n = min(injections, MOST_INJECTIONS)
    return REPEATABILITY_CONSTANT * margin_percent * math.sqrt(n) / student_t(0.90, n - 1)
