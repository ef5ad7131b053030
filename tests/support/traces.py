"""Synthetic chromatograms whose areas are known from theory."""

import math

import numpy as np

from chromd.engine.integration import integrate
from chromd.engine.integration.settings import IntegrationSettings
from chromd.engine.signals import Signal

SIGMA_MIN = 0.02


def times(run_min=4.0, rate_hz=10):
    return np.arange(round(run_min * 60 * rate_hz)) / (60 * rate_hz)


def gaussian(time, rt, height, sigma=SIGMA_MIN):
    return height * np.exp(-0.5 * ((time - rt) / sigma) ** 2)


def gaussian_area(height, sigma=SIGMA_MIN):
    """In unit x seconds."""
    return height * sigma * 60 * np.sqrt(2 * np.pi)


def noise(time, sd, seed=0):
    return np.random.default_rng(seed).normal(0, sd, time.size)


def table_of(time, values, **settings):
    return integrate(Signal("fid", "pA", time, values), IntegrationSettings(**settings))


def peaks_of(time, values, **settings):
    return table_of(time, values, **settings).peaks


def area_over_baseline(time, values, peak):
    """What a reader of the result would compute from a peak's stored baseline."""
    fine = np.linspace(peak.start_min, peak.end_min, 20_001)
    baseline = np.interp(fine, *zip(*peak.baseline, strict=True))
    return 60 * np.trapezoid(np.interp(fine, time, values) - baseline, fine)


def events(*rows):
    """Timed events from rows of time, name and, where there is one, value."""
    return [dict(zip(("time_min", "event", "value"), row, strict=False)) for row in rows]


def share_before(sigmas):
    """The share of a Gaussian's area that lies before a point."""
    return (1 + math.erf(sigmas / 2**0.5)) / 2
