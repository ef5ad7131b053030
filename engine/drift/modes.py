"""From a method's drift settings to a corrector."""

from __future__ import annotations

import numpy as np

from chromd.engine.drift.adaptive import AdaptiveCorrector
from chromd.engine.drift.blank import BlankCorrector
from chromd.engine.drift.corrector import Corrected, DriftCorrector
from chromd.engine.drift.patent import Patent1Corrector, Patent2Corrector
from chromd.engine.drift.settings import DriftSettings
from chromd.engine.errors import InputError
from chromd.engine.signals import Floats, Signal

# A whole signal is streamed in blocks of this many samples, which bounds the working memory.
BLOCK_SAMPLES = 2**16


class _OffCorrector(DriftCorrector):
    def _push(self, time_min: Floats, raw: Floats) -> Corrected:
        self._tracker.push(time_min, raw)
        return Corrected(time_min, raw, np.zeros(raw.size), raw.copy())


def make_corrector(settings: DriftSettings, blank: Signal | None = None) -> DriftCorrector:
    """A new corrector for one channel of one run. Mode ``blank`` needs ``blank``."""
    match settings.mode:
        case "adaptive":
            return AdaptiveCorrector()
        case "patent1":
            return Patent1Corrector(settings)
        case "patent2":
            return Patent2Corrector(settings)
        case "off":
            return _OffCorrector()
        case "blank":
            if blank is None:
                raise InputError("drift mode 'blank' needs a blank; pass the one from blank_for")
            return BlankCorrector(blank)


def correct(signal: Signal, settings: DriftSettings, blank: Signal | None = None) -> Corrected:
    """Correct a whole signal, with the very numbers that it would have got live."""
    if settings.mode == "blank" and blank and len({blank.unit, signal.unit} - {""}) > 1:
        raise InputError(
            f"signal {signal.name!r} is in {signal.unit} but its blank is in {blank.unit}; "
            f"use a blank in the same unit"
        )
    corrector = make_corrector(settings, blank)
    blocks = [slice(i, i + BLOCK_SAMPLES) for i in range(0, signal.values.size, BLOCK_SAMPLES)]
    parts = [corrector.push(signal.time_min[block], signal.values[block]) for block in blocks]
    baseline = np.concatenate([part.baseline for part in [*parts, corrector.flush()]])
    return Corrected(signal.time_min, signal.values, baseline, signal.values - baseline)
