"""The suitability figures that take the signal itself."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from chromd.engine.integration.outline import Outline, Point, area, level
from chromd.engine.integration.trace import FEWEST_SAMPLES, Trace
from chromd.engine.peaks import Peak
from chromd.engine.result import SignalResult
from chromd.engine.signals import Signal
from chromd.engine.suitability.figures import with_figures
from chromd.engine.suitability.ranges import measure_noise
from chromd.engine.suitability.sensitivity import choose_blank, signal_to_noise
from chromd.engine.suitability.separation import peak_to_valley, resolutions
from chromd.engine.suitability.settings import SuitabilitySettings
from chromd.engine.suitability.shapes import measure_shape


def measure_suitability(
    signal: Signal, found: SignalResult, settings: SuitabilitySettings, blanks: Sequence[Signal]
) -> tuple[SignalResult, list[str]]:
    """Add each peak's figures and the signal's noise, and return the warnings too.

    Args:
        signal: The one that the peaks' baselines refer to.
        blanks: The signals of the blank run. The method's ``blank_file`` goes before them.
    """
    if signal.values.size < FEWEST_SAMPLES:
        return found, []
    noise, warnings = measure_noise(signal, found.peaks, settings.noise_ranges)
    blank, doubts = choose_blank(signal, settings, blanks)
    trace = Trace.of(signal)
    outlines = outlines_of(trace, found.peaks)
    shaped = [
        peak.model_copy(update={"suitability": measure_shape(trace, outline, peak, settings)})
        for peak, outline in zip(found.peaks, outlines, strict=True)
    ]
    peaks = []
    for place, valleys in enumerate(peak_to_valley(trace, outlines)):
        peak = shaped[place]
        apart = resolutions(shaped[place - 1], peak) if place else {}
        ratios = signal_to_noise(peak, noise, blank, settings.blank_widths)
        peaks.append(with_figures(peak, {**valleys, **apart, **ratios}))
    return found.model_copy(update={"peaks": peaks, "noise": noise}), warnings + doubts


def outlines_of(trace: Trace, peaks: Sequence[Peak]) -> list[Outline]:
    """The outlines that the rows of a peak table describe, each parent with its riders."""
    outlines = [_outline(trace, peak) for peak in peaks]
    riders: dict[float, list[Outline]] = {}
    for peak, outline in zip(peaks, outlines, strict=True):
        if peak.parent_rt_min is not None:
            riders.setdefault(peak.parent_rt_min, []).append(outline)
    return [
        replace(outline, riders=tuple(riders[peak.rt_min]))
        if peak.parent_rt_min is None and peak.rt_min in riders
        else outline
        for peak, outline in zip(peaks, outlines, strict=True)
    ]


def _outline(trace: Trace, peak: Peak) -> Outline:
    line = tuple(Point(time, value - trace.offset) for time, value in peak.baseline)
    upright = Outline(line[0], line, peak.code[:2], kind=peak.code[3:4] or " ")
    # The table gives a negative peak a positive area, and its code need not tell.
    sign = (
        -1 if area(trace, upright) < 0 and trace.at(peak.rt_min) < level(line, peak.rt_min) else 1
    )
    apex = Point(peak.rt_min, level(line, peak.rt_min) + sign * peak.height)
    return replace(upright, apex=apex, sign=sign)
