"""Flow, injection volume and gradient for another liquid-chromatography column."""

from __future__ import annotations

from itertools import takewhile

from chromd.engine.pharmacopoeia.conditions import Change, Gradient
from chromd.engine.record import Record


class Scaled(Record):
    """The values for the new column. Null where the original is not given."""

    flow_ml_min: float | None = None
    injection_ul: float | None = None
    """Null also from totally to superficially porous particles, which the equation excludes."""
    gradient_factor: float | None = None
    """At the adjusted flow if there is one, else at the scaled flow."""
    gradient: Gradient | None = None
    dwell_shift_min: float | None = None
    """How much too late the gradient reaches the column."""
    gradient_for_dwell: Gradient | None = None
    """Null also where the initial hold is too short to take the shift."""


def ratio(change: Change, key: str) -> float:
    """The adjusted value over the original; 1 where it is not given."""
    old, new = getattr(change.original, key), getattr(change.proposed, key)
    return float(new / old) if old else 1.0


def scale(change: Change) -> Scaled:
    """Keep the reduced velocity, and volumes in proportion to the column's."""
    old, new = change.original, change.proposed
    section = ratio(change, "diameter_mm") ** 2
    volume, flow = section * ratio(change, "length_mm"), section / ratio(change, "particle_um")
    used = ratio(change, "flow_ml_min") if change.adjusted.flow_ml_min else flow
    factor = volume / used
    gradient = tuple((time * factor, share) for time, share in old.gradient or ()) or None
    shift, dwell_ml = None, change.adjusted.dwell_volume_ml
    if dwell_ml is not None and old.dwell_volume_ml is not None and old.flow_ml_min:
        shift = (dwell_ml - old.dwell_volume_ml * volume) / (old.flow_ml_min * used)
    alike = old.particles == new.particles
    return Scaled(
        flow_ml_min=old.flow_ml_min * flow if old.flow_ml_min else None,
        injection_ul=old.injection_ul * volume if old.injection_ul and alike else None,
        gradient_factor=factor if change.technique == "gradient" else None,
        gradient=gradient,
        dwell_shift_min=shift,
        gradient_for_dwell=_earlier(gradient, shift) if gradient and shift is not None else None,
    )


def _earlier(gradient: Gradient, shift_min: float) -> Gradient | None:
    """The initial hold takes up the shift."""
    first = gradient[0]
    held = len(list(takewhile(lambda row: row[1] == first[1], gradient)))
    rows = [(round(time - shift_min, 9), share) for time, share in gradient[held - 1 :]]
    if rows[0][0] < 0:
        return None
    return tuple(rows) if rows[0] == first else (first, *rows)
