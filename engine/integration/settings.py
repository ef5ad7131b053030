"""The ``[integration]`` section of a method."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from chromd.engine.settings import Settings

Technique = Literal["lc", "gc"]
BaselineCorrection = Literal["classical", "no_penetration", "advanced", "resolved"]
SkimMode = Literal["standard", "exponential", "new_exponential", "straight"]


class TimedEvent(Settings):
    """A change to the integrator from some time in the run on."""

    time_min: float
    event: Literal["solvent_peak_slope"]
    """A peak that rises faster than ``value``, in signal unit per second, is a solvent peak."""
    value: float = Field(gt=0)


class IntegrationSettings(Settings):
    """The initial events. Sensitivity, width and rejects are found from the signal if left out."""

    source: Literal["raw", "corrected"] = "raw"
    """Whether the raw or the drift-corrected signal is integrated."""
    technique: Technique = "lc"
    """Chooses the formula by which the expected peak width follows the peaks."""
    slope_sensitivity: float | None = Field(default=None, gt=0)
    """Signal unit per minute. A steeper rise starts a peak; lower finds smaller peaks."""
    peak_width_min: float | None = Field(default=None, gt=0)
    """Width at half height of the first peak. Higher smooths more and hides narrow peaks."""
    area_reject: float | None = Field(default=None, ge=0)
    """The least area reported, in signal unit x seconds."""
    height_reject: float | None = Field(default=None, ge=0)
    """The least height reported."""
    area_percent_reject: float = Field(default=0.0, ge=0, le=100)
    """The least share of the total area reported."""
    shoulders: Literal["off"] = "off"
    """A shoulder stays part of its peak."""
    baseline_correction: BaselineCorrection = "resolved"
    """Where peaks end, which valleys are baseline, and whether it may cut the signal."""
    peak_to_valley_ratio: float = Field(default=500.0, ge=0)
    """The baseline rises to a valley this many times lower than its lesser peak; 0 is never."""
    skim_mode: SkimMode = "standard"
    """The shape of the baseline under a rider."""
    tail_skim_height_ratio: float = Field(default=0.0, ge=0)
    """A peak this many times lower than the one before it is skimmed; 0 is never."""
    front_skim_height_ratio: float = Field(default=0.0, ge=0)
    """A peak this many times lower than the one after it is skimmed; 0 is never."""
    skim_valley_ratio: float = Field(default=20.0, ge=0)
    """A peak this many times higher than its valley is not skimmed."""
    events: tuple[TimedEvent, ...] = ()
