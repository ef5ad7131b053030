"""From the injector to the detector. A band moves only as far as liquid is pumped behind it."""

from __future__ import annotations

import math
import time
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from chromd.simulators.hplc.tray import COMPOUNDS, Compound, Vial
from chromd.simulators.source import Floats, Source

MAU_PER_VOLT = 200.0
NOISE_MAU = 0.03
DRIFT_MAU = 1.5
DRIFT_PERIOD_S = 900.0
CONTACT_S = 0.25

PLATES = 5000
TAIL_SIGMAS = 0.4
BAD_PLATES = 1200
BAD_TAIL_ML = 0.035
BYPASS_ML = 0.08
BYPASS_PLATES = 36

# Far more than can happen between an instant and the ADC's reading of it.
MOST_CHANGES = 4096
MOST_BANDS = 1024
# Past this many widths on either side, a band is below any ADC's resolution.
REACH = 25


class _Change(NamedTuple):
    """From ``at_s`` on, with the volume that had gone through each path by then."""

    at_s: float
    flow_ml_s: float
    in_bypass: bool
    column_ml: float
    bypass_ml: float


@dataclass(frozen=True)
class _Band:
    """A Gaussian with an exponential tail, over the volume pumped through its path."""

    in_bypass: bool
    mean_ml: float
    sigma_ml: float
    tail_ml: float
    mau_ml: float

    def absorbance(self, pumped_ml: Floats) -> Floats:
        z, ratio = (pumped_ml - self.mean_ml) / self.sigma_ml, self.sigma_ml / self.tail_ml
        shape: Floats = np.exp(ratio**2 / 2 - z * ratio + log_ndtr(z - ratio))
        return self.mau_ml / self.tail_ml * shape

    def reaches(self, first_ml: float, last_ml: float) -> bool:
        reach_ml = REACH * max(self.sigma_ml, self.tail_ml)
        return first_ml - reach_ml < self.mean_ml < last_ml + reach_ml


class FlowPath(Source):
    """The detector's output on input 0, and the injector's contact on line 0.

    Instants are on the monotonic clock. ``speed`` divides every volume, so peaks come sooner and
    are narrower by that factor, at the same height.
    """

    def __init__(self, speed: float = 1.0, seed: int = 0) -> None:
        self._speed = speed
        self._random = np.random.default_rng(seed)
        self._zero_s = time.monotonic()
        self._changes = deque([_Change(0.0, 0.0, False, 0.0, 0.0)], maxlen=MOST_CHANGES)
        self._bands: deque[_Band] = deque(maxlen=MOST_BANDS)
        self._injected_at_s: deque[float] = deque(maxlen=MOST_BANDS)

    def begin(self, monotonic_s: float) -> None:
        self._zero_s = monotonic_s

    def set_flow(self, at_s: float, flow_ml_min: float, *, in_bypass: bool = False) -> None:
        """From now on, this flow goes through the column or around it."""
        now = self._state_at(at_s)._replace(flow_ml_s=flow_ml_min / 60, in_bypass=in_bypass)
        self._changes.append(now)

    def inject(self, at_s: float, vial: Vial | None, volume_ul: float) -> None:
        """Put a vial's contents into the path that is in use. With no vial, nothing elutes."""
        self._injected_at_s.append(at_s)
        for compound in COMPOUNDS:
            if vial and (amount := vial.amounts.get(compound.name)):
                band = self._band(self._state_at(at_s), compound, amount * volume_ul, vial.is_bad)
                self._bands.append(band)

    def volts(self, time_s: Floats) -> Floats:
        mau = DRIFT_MAU * np.sin(2 * np.pi * time_s * self._speed / DRIFT_PERIOD_S)
        mau += self._random.normal(0.0, NOISE_MAU, time_s.size)
        return ((mau + self._absorbance(time_s + self._zero_s)) / MAU_PER_VOLT)[:, np.newaxis]

    def digital(self, time_s: Floats) -> NDArray[np.uint16]:
        instants, at_s = np.array([-np.inf, *self._injected_at_s]), time_s + self._zero_s
        since_s = at_s - instants[instants.searchsorted(at_s, "right") - 1]
        return np.where(since_s < CONTACT_S, 0xFFFE, 0xFFFF).astype(np.uint16)

    def _state_at(self, at_s: float) -> _Change:
        last = self._changes[-1]
        at_s = max(at_s, last.at_s)
        pumped_ml = last.flow_ml_s * (at_s - last.at_s)
        if last.in_bypass:
            return last._replace(at_s=at_s, bypass_ml=last.bypass_ml + pumped_ml)
        return last._replace(at_s=at_s, column_ml=last.column_ml + pumped_ml)

    def _band(self, now: _Change, compound: Compound, mass_ng: float, is_bad: bool) -> _Band:
        if now.in_bypass:
            start_ml, volume_ml, plates = now.bypass_ml, BYPASS_ML, BYPASS_PLATES
        else:
            start_ml, volume_ml = now.column_ml, compound.retention_ml
            plates = BAD_PLATES if is_bad else PLATES
        sigma_ml = volume_ml / math.sqrt(plates)
        tail_ml = BAD_TAIL_ML if is_bad else TAIL_SIGMAS * sigma_ml
        return _Band(
            in_bypass=now.in_bypass,
            # A slight tail moves the apex by about its own length.
            mean_ml=start_ml + (volume_ml - TAIL_SIGMAS * sigma_ml) / self._speed,
            sigma_ml=sigma_ml / self._speed,
            tail_ml=tail_ml / self._speed,
            mau_ml=compound.response * mass_ng / 60 / self._speed,
        )

    def _absorbance(self, at_s: Floats) -> Floats:
        changes = np.array(self._changes)
        latest = np.maximum(changes[:, 0].searchsorted(at_s, "right") - 1, 0)
        since_s, flow_ml_s, in_bypass, column_ml, bypass_ml = changes[latest].T
        pumped_ml = np.where(in_bypass, bypass_ml, column_ml) + flow_ml_s * (at_s - since_s)
        mau = np.zeros(at_s.size)
        for path in np.unique(in_bypass):
            seen = in_bypass == path
            first_ml, last_ml = pumped_ml[seen][[0, -1]]
            for band in self._bands:
                if band.in_bypass == path and band.reaches(first_ml, last_ml):
                    mau[seen] += band.absorbance(pumped_ml[seen])
        return mau
