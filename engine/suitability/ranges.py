"""Where a signal's noise is measured: in the method's ranges, or between the peaks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from statistics import median, median_low

import numpy as np

from chromd.engine.integration.noise import BLOCK_POINTS, quiet_scatter
from chromd.engine.peaks import Peak
from chromd.engine.signals import Signal
from chromd.engine.suitability.noise import FEWEST_POINTS, measure_range, samples_in
from chromd.engine.suitability.records import Noise, NoiseRange
from chromd.engine.suitability.settings import NoiseSpan

# The pharmacopoeia's range, and the shortest that it allows, in widths at half height.
USUAL_WIDTHS, FEWEST_WIDTHS = 20, 5
# An automatic range is long enough for ASTM noise where there is room,
USUAL_LENGTH_MIN = 1.0
# and a long run is cut into no more ranges than this, besides those that its peaks make.
MOST_CUTS = 50
# Fewer samples than this understate the peak-to-peak noise by more than a third.
FEWEST_AUTOMATIC_POINTS = 20
# A range this many times noisier than most, and than its own quiet parts, holds more than noise.
DISTURBED = 3.0
# Halving a range hardly lowers noise, and lowers a curve's departure from its line fourfold.
BENT = 2.0
MOST_PIECES = 10


def measure_noise(
    signal: Signal, peaks: Sequence[Peak], spans: Iterable[NoiseSpan]
) -> tuple[Noise | None, list[str]]:
    """A signal's noise, and the warnings about its ranges."""
    own = [span for span in spans if span.signal in (None, signal.name)]
    if own:
        ranges, warnings = _named_ranges(signal, peaks, own)
    else:
        ranges = _automatic_ranges(signal, peaks)
        lack = "no baseline between the peaks is long enough for noise; set noise_ranges"
        warnings = [] if ranges else [lack]
    if not ranges:
        return None, warnings
    overall: dict[str, float | None] = {}
    for name in "six_sigma", "peak_to_peak", "astm", "wander", "drift_per_h":
        values = [value for one in ranges if (value := getattr(one, name)) is not None]
        overall[name] = (max(values, key=abs) if own else median(values)) if values else None
    return Noise.model_validate({**overall, "automatic": not own, "ranges": ranges}), warnings


def nearest_range(noise: Noise, time: float) -> NoiseRange:
    """The range with an end nearest to a time, or that holds it."""
    return min(noise.ranges, key=lambda one: max(one.start_min - time, time - one.end_min))


def _named_ranges(
    signal: Signal, peaks: Sequence[Peak], spans: Sequence[NoiseSpan]
) -> tuple[list[NoiseRange], list[str]]:
    first, last = signal.time_min[[0, -1]].tolist()
    # A run's samples may begin and end just inside its nominal times.
    slack = 2 * (last - first) / signal.time_min.size
    ranges, warnings = [], []
    for span in spans:
        name = f"the noise range {span.start_min:g} to {span.end_min:g} min"
        start = first if span.start_min < first - slack else span.start_min
        end = last if span.end_min > last + slack else span.end_min
        measured = measure_range(signal, start, end)
        if measured is None:
            warnings.append(f"{name} holds fewer than {FEWEST_POINTS} samples; move or widen it")
            continue
        ranges.append(measured)
        if (start, end) != (span.start_min, span.end_min):
            warnings.append(f"{name} is cut to the signal, {start:g} to {end:g} min")
        if inside := [p.rt_min for p in peaks if p.width_min and start <= p.rt_min <= end]:
            warnings.append(f"{name} holds a peak at {inside[0]:.3f} min, which counts as noise")
    return ranges, warnings


def _automatic_ranges(signal: Signal, peaks: Sequence[Peak]) -> list[NoiseRange]:
    widths = [width for peak in peaks if (width := peak.width_50_min or peak.width_min)]
    width = median(widths) if widths else 0.0
    length = max(USUAL_LENGTH_MIN, USUAL_WIDTHS * width, np.ptp(signal.time_min) / MOST_CUTS)
    ranges = []
    for start, end in _between_peaks(signal, peaks):
        cuts = np.linspace(start, end, max(1, int((end - start) / length)) + 1).tolist()
        for span in pairwise(cuts):
            ranges += _straight(
                signal, *span, max(FEWEST_WIDTHS * width, (span[1] - span[0]) / MOST_PIECES)
            )
    return _undisturbed(signal, ranges)


def _straight(signal: Signal, start: float, end: float, shortest: float) -> list[NoiseRange]:
    """A range, halved for as long as that shows its baseline to be bent."""
    if end - start < shortest or samples_in(signal, start, end)[0].size < FEWEST_AUTOMATIC_POINTS:
        return []
    whole = measure_range(signal, start, end)
    if whole is None:
        return []
    middle = (start + end) / 2
    pieces = _straight(signal, start, middle, shortest) + _straight(signal, middle, end, shortest)
    bent = pieces and whole.six_sigma > BENT * median_low(piece.six_sigma for piece in pieces)
    return pieces if bent else [whole]


def _between_peaks(signal: Signal, peaks: Sequence[Peak]) -> Iterator[tuple[float, float]]:
    """The stretches that lie a peak's width clear of each peak's limits."""
    start, last = signal.time_min[[0, -1]].tolist()
    margins = [(peak, peak.width_50_min or peak.width_min or 0.0) for peak in peaks]
    for begins, ends in sorted((p.start_min - m, p.end_min + m) for p, m in margins):
        if begins > start:
            yield start, begins
        start = max(start, ends)
    if last > start:
        yield start, last


def _undisturbed(signal: Signal, ranges: list[NoiseRange]) -> list[NoiseRange]:
    """Leave out where the detector stood still, and steps and peaks that were not integrated."""
    moving = [one for one in ranges if one.six_sigma > 0]
    if not moving:
        return ranges
    usual = median_low(one.six_sigma for one in moving)

    def own(one: NoiseRange) -> float:
        return 6 * quiet_scatter(samples_in(signal, one.start_min, one.end_min)[1], BLOCK_POINTS)

    return [one for one in moving if one.six_sigma <= DISTURBED * max(usual, own(one))]
