"""Signal to noise by its three definitions, and the limits of detection that follow."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from chromd.engine.errors import InputError
from chromd.engine.peaks import Peak
from chromd.engine.result import ReportedPeak, Result
from chromd.engine.signals import Signal
from chromd.engine.suitability.figures import Figures, ratio, with_figures
from chromd.engine.suitability.noise import FEWEST_POINTS, peak_to_peak, samples_in
from chromd.engine.suitability.ranges import FEWEST_WIDTHS, nearest_range
from chromd.engine.suitability.records import Noise
from chromd.engine.suitability.settings import SuitabilitySettings

if TYPE_CHECKING:
    from chromd.engine.method import Method

# Noise below this share of a peak's height is the arithmetic's rounding, and no measurement.
LEAST_NOISE = 1e-12


def choose_blank(
    signal: Signal, settings: SuitabilitySettings, blanks: Sequence[Signal]
) -> tuple[Signal | None, list[str]]:
    """The blank of a signal, with warnings. Without one, only the EP's ratio is lost."""
    lost = "no EP signal to noise"
    if settings.blank_file:
        from chromd.engine.formats import read_signals

        try:
            blanks = read_signals(settings.blank_file)
        except InputError as error:
            return None, [f"{lost}: {error}"]
    if not blanks:
        remedy = "is not at hand; export it and name the file in blank_file"
        run = settings.blank_run
        return None, [f"{lost}: blank run {run} {remedy}"] if run else []
    named = [blank for blank in blanks if blank.name == signal.name]
    if not named and len(blanks) > 1:
        names = ", ".join(repr(blank.name) for blank in blanks)
        return None, [f"{lost}: the blank has only the signals {names}; use one of this channel"]
    blank = (named or blanks)[0]
    if blank.unit and signal.unit and blank.unit != signal.unit:
        return None, [f"{lost}: the blank is in {blank.unit}; use one in {signal.unit}"]
    return blank, [] if named else [f"the blank's only signal, {blank.name!r}, is used for noise"]


def signal_to_noise(
    peak: Peak, noise: Noise | None, blank: Signal | None, blank_widths: float
) -> Figures:
    """Each ratio for which there is noise to measure against."""

    def over(amplitude: float | None, factor: float) -> float | None:
        real = amplitude is not None and amplitude > LEAST_NOISE * peak.height
        return ratio(peak.height, amplitude, factor) if real else None

    if peak.width_min is None:
        return {}
    near = nearest_range(noise, peak.rt_min) if noise else None
    in_blank = _blank_noise(blank, peak, blank_widths) if blank else None
    return {
        "signal_to_noise_6_sigma": over(near.six_sigma, 1) if near else None,
        "signal_to_noise_usp": over(near.peak_to_peak, 2) if near else None,
        "signal_to_noise_ep": over(in_blank, 2),
        "blank_noise": in_blank,
    }


def _blank_noise(blank: Signal, peak: Peak, widths: float) -> float | None:
    """In a range centred on the peak, moved or cut as far as the blank's ends require."""
    if not peak.width_50_min or blank.time_min.size < FEWEST_POINTS:
        return None
    first, last = blank.time_min[[0, -1]].tolist()
    if last - first < FEWEST_WIDTHS * peak.width_50_min:
        return None
    length = widths * peak.width_50_min
    start = max(first, min(peak.rt_min - length / 2, last - length))
    time, values = samples_in(blank, start, start + length)
    return peak_to_peak(time, values) if time.size >= FEWEST_POINTS else None


def add_detection_limits(result: Result, method: Method) -> Result:
    """Scale each quantified peak's amount down to the method's signal-to-noise ratios."""
    settings = method.suitability
    if settings is None:
        return result
    compounds = {compound.name for compound in method.compounds}
    amounts = {
        (found.signal, found.peaks[0]): found.amount
        for found in result.compounds
        if found.name in compounds and len(found.peaks) == 1
    }
    signals = []
    for signal in result.signals:
        peaks = [
            _with_limits(peak, amounts.get((signal.name, place), peak.amount), settings)
            for place, peak in enumerate(signal.peaks)
        ]
        signals.append(signal.model_copy(update={"peaks": peaks}))
    return result.model_copy(update={"signals": signals})


def _with_limits(
    peak: ReportedPeak, amount: float | None, settings: SuitabilitySettings
) -> ReportedPeak:
    if peak.suitability is None or amount is None or amount <= 0:
        return peak
    measured = getattr(peak.suitability, f"signal_to_noise_{settings.signal_to_noise}")
    limits = {
        "detection_limit": ratio(amount, measured, settings.detection_ratio),
        "quantitation_limit": ratio(amount, measured, settings.quantitation_ratio),
    }
    return with_figures(peak, limits)
