"""The suitability figures of a result."""

from __future__ import annotations

from chromd.engine.record import Record


class PeakSuitability(Record):
    """What cannot be measured is null. Resolutions and selectivity are from the peak before."""

    width_tangent_min: float | None = None
    """Between the feet of the tangents at the inflections."""
    width_10_min: float | None = None
    """At 10 % of the height."""
    width_5_min: float | None = None
    """At 5 % of the height."""
    width_5_sigma_min: float | None = None
    """At 4.4 % of the height."""
    asymmetry_10: float | None = None
    """Width at 10 % of the height over twice its front part."""
    asymmetry_foley_dorsey: float | None = None
    """Rear over front part of the width at 10 % of the height."""

    moment_0: float | None = None
    """The area, in signal unit x seconds."""
    moment_1_min: float | None = None
    """The time of the centre of gravity."""
    moment_2_min2: float | None = None
    """The variance. It and the higher moments are about the centre of gravity."""
    moment_3_min3: float | None = None
    moment_4_min4: float | None = None
    skew: float | None = None
    """Above 0 the peak tails."""
    excess: float | None = None
    """0 for a Gaussian."""

    plates_5_sigma: float | None = None
    plates_statistical: float | None = None
    plates_foley_dorsey: float | None = None
    plates_bp: float | None = None
    """As ``plates_ep``, with the older British constant 5.545."""
    plates_jp_classic: float | None = None
    """As ``plates_ep``, with the older Japanese constant 5.55."""
    plates_per_m: float | None = None
    plate_height_um: float | None = None
    reduced_plate_height: float | None = None
    """In particle diameters."""

    resolution_usp: float | None = None
    """From tangent widths."""
    resolution_classic: float | None = None
    """As ``resolution_ep``, with 2.35 / 2 for 1.18."""
    resolution_5_sigma: float | None = None
    resolution_statistical: float | None = None
    resolution_reference: str | None = None
    """The compound that the method pairs with this one, for the next two figures."""
    reference_resolution_ep: float | None = None
    reference_resolution_usp: float | None = None
    peak_to_valley: float | None = None
    """The smaller of the next two."""
    peak_to_valley_front: float | None = None
    peak_to_valley_tail: float | None = None

    retention_factor: float | None = None
    """k', the capacity factor."""
    selectivity: float | None = None
    relative_retention: float | None = None
    """To the reference compound, both less the void time."""
    relative_retention_time: float | None = None
    """To the reference compound, unadjusted."""
    retention_volume_ml: float | None = None

    signal_to_noise_6_sigma: float | None = None
    """Height over the six-sigma noise of the nearest range."""
    signal_to_noise_usp: float | None = None
    """Twice the height over the peak-to-peak noise of the nearest range."""
    signal_to_noise_ep: float | None = None
    """Twice the height over ``blank_noise``."""
    blank_noise: float | None = None
    """Peak-to-peak noise of the blank run, around this peak's time."""
    detection_limit: float | None = None
    """The amount at which the signal to noise would be the method's ratio for detection."""
    quantitation_limit: float | None = None
    """The same, for quantitation."""


class NoiseRange(Record):
    """The noise of one stretch of baseline, in the signal's unit."""

    start_min: float
    end_min: float
    six_sigma: float
    peak_to_peak: float
    astm: float | None
    """Null for a range under a minute, or with fewer than seven points in a cycle."""
    wander: float | None
    drift_per_h: float


class Noise(Record):
    """Of one signal: the worst figures of the method's ranges, or the medians of automatic ones."""

    six_sigma: float
    peak_to_peak: float
    astm: float | None
    wander: float | None
    drift_per_h: float
    automatic: bool
    """The method names no range, so they were chosen between the peaks."""
    ranges: tuple[NoiseRange, ...]
