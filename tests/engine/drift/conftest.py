"""Synthetic traces whose baseline is known."""

from dataclasses import dataclass

import numpy as np
import pytest

from chromd.engine.drift import DriftSettings, correct
from chromd.engine.signals import Signal


@dataclass
class Trace:
    """Twenty minutes of a slow ramp with white noise, to which a test adds what it is about."""

    rate_hz: float = 10
    noise_sd: float = 0.02
    seed: int = 1

    def __post_init__(self):
        self.t = np.arange(0, 1200, 1 / self.rate_hz)
        self.drift = 5 + 0.005 * self.t
        self.noise = np.random.default_rng(self.seed).normal(0, self.noise_sd, self.t.size)
        self.peaks = np.zeros(self.t.size)

    def add_peak(self, apex_s, sigma_s, height):
        self.peaks += height * np.exp(-0.5 * ((self.t - apex_s) / sigma_s) ** 2)
        return self

    def add_peaks(self, sigma_s=2, height=5):
        for apex_s in range(100, 1200, 130):
            self.add_peak(apex_s, sigma_s, height)
        return self

    @property
    def values(self):
        return self.drift + self.peaks + self.noise

    def error(self, values=None):
        """How far the adaptive baseline is from the true one."""
        signal = Signal("fid", "mV", self.t / 60, self.values if values is None else values)
        return correct(signal, DriftSettings()).baseline - self.drift

    def worst(self, after_s):
        return np.abs(self.error()[self.t > after_s]).max()

    def area_lost(self, apex_s, sigma_s):
        under = np.abs(self.t - apex_s) < 4 * sigma_s
        return self.error()[under].sum() / self.peaks[under].sum()


@pytest.fixture(scope="session")
def trace():
    return Trace
