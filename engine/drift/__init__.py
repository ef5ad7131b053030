"""Live drift correction."""

from chromd.engine.drift.adaptive import AdaptiveCorrector
from chromd.engine.drift.blank import BlankCorrector, blank_for
from chromd.engine.drift.corrector import Corrected, DriftCorrector
from chromd.engine.drift.modes import correct, make_corrector
from chromd.engine.drift.patent import Patent1Corrector, Patent2Corrector
from chromd.engine.drift.settings import DriftSettings

__all__ = [
    "AdaptiveCorrector",
    "BlankCorrector",
    "Corrected",
    "DriftCorrector",
    "DriftSettings",
    "Patent1Corrector",
    "Patent2Corrector",
    "blank_for",
    "correct",
    "make_corrector",
]
