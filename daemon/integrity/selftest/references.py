"""The built-in cases. Every expected value follows from the formula that makes the signal."""

from __future__ import annotations

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from chromd.daemon.integrity.selftest.cases import Case, Expectation, Injection
from chromd.engine.method import Method, parse_method
from chromd.engine.sample import Sample
from chromd.engine.signals import Signal

TIME_MIN = np.arange(3600) / 600
NOISE = 0.005
SIGMA_MIN = 0.03
HALF_HEIGHT_SIGMAS = math.sqrt(8 * math.log(2))
# In mAU for each mg/L.
SENSITIVITY = 4.0
DILUTION = 5.0
ASSAY = """
[[compounds]]
name = "analyte"
rt_min = 2.0
window_min = 0.2
unit = "mg/L"
levels = [{ amount = 10 }, { amount = 20 }, { amount = 40 }]
"""
SUITABILITY = """
[suitability]
void_time_min = 0.5
column_length_mm = 100
"""


def built_in_cases() -> list[Case]:
    """From integration to suitability."""
    drifts = [_drift(mode) for mode in ("adaptive", "patent1", "patent2")]
    return [_separate_peaks(), _fused_peaks(), *drifts, calibration_case(), _suitability()]


def _separate_peaks() -> Case:
    peaks = {1.0: 100.0, 2.5: 10.0, 4.0: 1000.0}
    expected = [Expectation(figure="signals.0.peaks", value=len(peaks))]
    for rt_min, height in peaks.items():
        expected += [
            Expectation(peak_min=rt_min, figure="rt_min", value=rt_min, tolerance=0.001),
            *_near(rt_min, 0.5, area=_area(height), height=height),
            *_near(rt_min, 0.5, area_percent=100 * height / sum(peaks.values())),
        ]
    return _single("Integration of separate peaks", "", _signal(peaks), expected)


def _fused_peaks() -> Case:
    """By symmetry, a drop line gives each of two equal peaks its own area."""
    peaks = {3.0: 100.0, 3.0 + 4 * SIGMA_MIN: 100.0}
    expected = [each for rt_min in peaks for each in _near(rt_min, 0.5, area=_area(100))]
    return _single("Integration of fused peaks", "", _signal(peaks), expected)


def _drift(mode: str) -> Case:
    """The baseline under the peak was at 13 mAU, and has to be gone."""
    method = f'[drift]\nmode = "{mode}"\n[integration]\nsource = "corrected"'
    level = Expectation(peak_min=4.0, figure="baseline.0.1", value=0, tolerance=0.13)
    expected = [level, *_near(4.0, 1, area=_area(50), height=50)]
    signal = _signal({4.0: 50.0}, baseline=5 + 2 * TIME_MIN)
    return _single(f"Drift correction, {mode}", method, signal, expected)


def calibration_case() -> Case:
    """Three standards on a line through the origin, and a diluted sample."""
    injections = [
        Injection(
            [_signal({2.0: SENSITIVITY * amount}, seed=level)],
            Sample(name=f"standard {level}", type="standard", level=level),
        )
        for level, amount in enumerate((10, 20, 40), 1)
    ]
    curve = "calibration.curves.0"
    expected = (
        Expectation(
            figure=f"{curve}.coefficients.1", value=_area(SENSITIVITY), tolerance_percent=0.2
        ),
        Expectation(figure=f"{curve}.r_squared", value=1, tolerance=1e-5),
        Expectation(
            compound="analyte", figure="amount", value=25 * DILUTION, tolerance_percent=0.2
        ),
    )
    sample = Sample(name="sample", dilution=DILUTION)
    injections.append(Injection([_signal({2.0: SENSITIVITY * 25})], sample, expected))
    return Case("Calibration and quantitation", _method(ASSAY), injections)


def _suitability() -> Case:
    first, second, void_min = 2.0, 2.5, 0.5
    width_min = HALF_HEIGHT_SIGMAS * SIGMA_MIN
    of_any_peak = {
        "width_50_min": width_min,
        "tailing": 1.0,
        "plates_ep": 5.54 * (second / width_min) ** 2,
        "plates_usp": (second / SIGMA_MIN) ** 2,
        "resolution_ep": 1.18 * (second - first) / (2 * width_min),
    }
    of_suitability = {
        "resolution_usp": (second - first) / (4 * SIGMA_MIN),
        "retention_factor": (second - void_min) / void_min,
        "selectivity": (second - void_min) / (first - void_min),
        "moment_2_min2": SIGMA_MIN**2,
    }
    figures = of_any_peak | {f"suitability.{key}": v for key, v in of_suitability.items()}
    signal = _signal({first: 200.0, second: 150.0})
    return _single("System suitability", SUITABILITY, signal, _near(second, 1, **figures))


def _single(title: str, method: str, signal: Signal, expected: Iterable[Expectation]) -> Case:
    return Case(title, _method(method), [Injection([signal], Sample(), tuple(expected))])


def _method(text: str) -> Method:
    return parse_method(text, Path("built-in.toml"))


def _near(rt_min: float, percent: float, **figures: float) -> list[Expectation]:
    return [
        Expectation(peak_min=rt_min, figure=figure, value=value, tolerance_percent=percent)
        for figure, value in figures.items()
    ]


def _area(height: float) -> float:
    return height * SIGMA_MIN * 60 * math.sqrt(2 * math.pi)


def _signal(
    peaks: dict[float, float], baseline: NDArray[np.float64] | float = 0.0, seed: int = 0
) -> Signal:
    """Gaussians by time and height. RandomState's numbers are the same in every NumPy."""
    values = baseline + np.random.RandomState(seed).normal(0, NOISE, TIME_MIN.size)
    for rt_min, height in peaks.items():
        values += height * np.exp(-0.5 * ((TIME_MIN - rt_min) / SIGMA_MIN) ** 2)
    return Signal("uv", "mAU", TIME_MIN, values)
