"""Retention in size exclusion and on thin layers."""

from __future__ import annotations

import math

from chromd.engine.errors import InputError


def distribution_constant(rt: float, excluded: float, permeated: float) -> float:
    """K0, from the times or volumes of a peak, an excluded and a fully permeating compound."""
    _require_measurements(rt, excluded, permeated)
    if permeated <= excluded:
        raise InputError("the fully permeating compound must elute after the excluded one")
    return (rt - excluded) / (permeated - excluded)


def retardation_factor(spot: float, front: float) -> float:
    """Rf, from the distances of a spot's centre and of the solvent front from the origin."""
    _require_measurements(spot, front)
    if front == 0 or spot > front:
        raise InputError(
            f"a spot at {spot:g} does not fit a front at {front:g}; "
            "measure both from the origin, in one unit"
        )
    return spot / front


def relative_retardation(spot: float, reference: float) -> float:
    """Rrel, from the distances of a spot and of the reference compound's spot."""
    _require_measurements(spot, reference)
    if reference == 0:
        raise InputError("the reference spot must have left the origin")
    return spot / reference


def _require_measurements(*values: float) -> None:
    for value in values:
        if not (math.isfinite(value) and (value == 0 or 1e-9 <= value <= 1e9)):
            raise InputError(f"{value:g} is no time or distance; give 0, or from 1e-9 to 1e9")
