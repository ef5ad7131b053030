"""The dwell volume, from a linear gradient of a tracer recorded without a column."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from chromd.engine.errors import InputError
from chromd.engine.record import Record
from chromd.engine.settings import Settings
from chromd.engine.signals import Floats, Signal

# Longer traces are reduced to this many medians, which also removes spikes.
MOST_POINTS = 600
FEWEST_POINTS = 30
# Scatter about an ideal gradient, as a share of its height: to warn at, and to refuse at.
DOUBTFUL_MISFIT, WORST_MISFIT = 0.01, 0.05
# Drift is taken from the plateau, so it must last this share of the gradient time.
SHORTEST_PLATEAU = 0.1
# The half-way time comes from the points within this share of the height from the middle.
MIDDLE = 0.15
# A rise of another length would be taken for delay, so its slope may be only this far off.
WORST_SLOPE = 0.03


class GradientTest(Settings):
    """The pump's program. The defaults are the pharmacopoeia's."""

    flow_ml_min: float = Field(gt=0, le=1e6)
    gradient_min: float = Field(default=20, ge=0.01, le=1e4)
    start_min: float = Field(default=0, ge=0, le=1e4)
    hold_min: float = Field(default=10, gt=0, le=1e4)


class DwellVolume(Record):
    """The outcome of a gradient test."""

    dwell_volume_ml: float
    dwell_time_min: float
    half_time_min: float
    """When the signal had made half of its change."""
    step: float
    """The whole change, in the signal's unit."""
    drift_per_min: float
    misfit_percent: float
    """Root-mean-square distance from an ideal gradient, as a share of the step."""
    warnings: list[str]


@dataclass(frozen=True)
class _Trace:
    """Times count from the gradient's start, in gradient times. Values span about 1."""

    time: Floats
    values: Floats
    scale: float

    def levels(self, shape: Floats, where: slice | np.ndarray) -> Floats:
        """The offset, drift and step that fit best at these points."""
        terms = np.column_stack([np.ones_like(shape), self.time, shape])
        return np.asarray(np.linalg.lstsq(terms[where], self.values[where], rcond=None)[0])

    def residuals(self, delays: Floats) -> Floats:
        shape = _ideal(self.time, *delays)
        offset, drift, step = self.levels(shape, slice(None))
        return np.asarray(self.values - offset - drift * self.time - step * shape)


def dwell_volume(signal: Signal, test: GradientTest) -> DwellVolume:
    """Find the half-way time of a rising or falling gradient, net of linear drift.

    An ideal gradient is fitted only to tell where the signal is level. The levels and the
    half-way time come from the readings themselves.
    """
    trace = _reduced(signal, test)
    shape = _fitted_shape(trace)
    before, after = shape < 0.005, shape > 0.995
    if not before.any() or not after.any() or np.ptp(trace.time[after]) < SHORTEST_PLATEAU:
        raise _unusable(signal, "it is not level both before and after the gradient")
    offset, drift, step = trace.levels(shape, before | after)
    share = (trace.values - offset - drift * trace.time) / (step or np.inf)
    misfit = float(np.sqrt(np.mean((share - shape) ** 2)))
    middle = np.abs(shape - 0.5) < MIDDLE
    if misfit > WORST_MISFIT or middle.sum() < 4:
        raise _unusable(signal, f"it shows no linear gradient of {test.gradient_min:g} min")
    slope = np.polyfit(shape[middle], share[middle], 1)[0]
    if abs(slope - 1) > WORST_SLOPE:
        raise _unusable(signal, f"its slope is not that of a gradient of {test.gradient_min:g} min")
    half = _half_way(trace.time[middle], share[middle])
    dwell_min = (half - 0.5) * test.gradient_min
    if dwell_min <= 0:
        raise _unusable(signal, "it is half-way before the pump is")
    return DwellVolume(
        dwell_volume_ml=dwell_min * test.flow_ml_min,
        dwell_time_min=dwell_min,
        half_time_min=test.start_min + half * test.gradient_min,
        step=step * trace.scale,
        drift_per_min=drift * trace.scale / test.gradient_min,
        misfit_percent=100 * misfit,
        warnings=_doubts(signal, misfit),
    )


def _reduced(signal: Signal, test: GradientTest) -> _Trace:
    from scipy.ndimage import median_filter

    kept = signal.time_min <= test.start_min + test.gradient_min + test.hold_min
    time, values = (signal.time_min[kept] - test.start_min) / test.gradient_min, signal.values[kept]
    if time.size < FEWEST_POINTS or time[-1] <= 1:
        raise _unusable(signal, f"it ends within the gradient or has under {FEWEST_POINTS} points")
    size = -(-time.size // MOST_POINTS)
    time, values = (
        np.median(array[: array.size // size * size].reshape(-1, size), axis=1)
        for array in (time, values)
    )
    # A running median leaves a monotonic trace as it is, and takes out bubbles.
    values = median_filter(values, size=2 * (time.size // 120) + 1, mode="nearest")
    if not (scale := float(np.ptp(values))):
        raise _unusable(signal, "it is constant")
    return _Trace(time, (values - values[0]) / scale, scale)


def _ideal(time: Floats, delay: float, mixing: float) -> Floats:
    """A ramp from 0 to 1 after a tube and a stirred volume."""
    since = np.maximum(time - delay - np.array([[0.0], [1.0]]), 0)
    started, ended = since + mixing * np.expm1(-since / mixing)
    return np.asarray(started - ended)


def _fitted_shape(trace: _Trace) -> Floats:
    from scipy.optimize import least_squares

    latest = float(trace.time[-1])
    guesses = [np.array([delay, 0.01]) for delay in np.linspace(0, max(latest - 1, 0), 40)]
    guess = min(guesses, key=lambda delays: float(np.sum(trace.residuals(delays) ** 2)))
    fit = least_squares(trace.residuals, guess, bounds=([-1, 1e-4], [latest + 1, 1]))
    return _ideal(trace.time, *fit.x)


def _half_way(time: Floats, share: Floats) -> float:
    """By Newton's method: the roots of a parabola that is nearly a line lose every digit."""
    curve, half = np.polynomial.Polynomial.fit(time, share - 0.5, 2), float(time.mean())
    for _ in range(4):
        half -= float(curve(half) / curve.deriv()(half))
    return half


def _doubts(signal: Signal, misfit: float) -> list[str]:
    doubts = []
    if misfit > DOUBTFUL_MISFIT:
        doubts.append(
            f"the trace is {100 * misfit:.1f} % from a linear gradient; "
            "check the gradient time, the noise and the detector's linear range"
        )
    low, high = signal.limits or (-np.inf, np.inf)
    if signal.values.min() <= low or signal.values.max() >= high:
        doubts.append("the signal reaches the detector's limit; use less tracer")
    return doubts


def _unusable(signal: Signal, cause: str) -> InputError:
    return InputError(
        f"signal {signal.name!r} gives no dwell volume: {cause}; check the gradient's start, "
        "length and hold, and record from its start until well into the plateau"
    )
