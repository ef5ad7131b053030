"""The rules for liquid chromatography, isocratic and with a gradient."""

from __future__ import annotations

import math
from collections.abc import Iterator

from chromd.engine.pharmacopoeia import checks
from chromd.engine.pharmacopoeia.checks import Check, between, provided
from chromd.engine.pharmacopoeia.conditions import COLUMN_KEYS, Change, Gradient
from chromd.engine.pharmacopoeia.scaling import Scaled, ratio

# The chapter sets no tolerance, but its example rounds scaled values by up to 0.8 %.
ROUNDING = 0.02
# Across this particle size the flow may move further, to keep the column's efficiency.
SMALL_PARTICLE_UM = 3


def check_liquid(change: Change, scaled: Scaled) -> Iterator[Check]:
    """Every changed parameter against its rule."""
    isocratic = change.technique == "isocratic"
    yield from checks.fixed(change, "stationary_phase", "wavelength_nm")
    yield from _column(change)
    yield from _flow(change, scaled)
    yield from checks.plus_minus(change, "temperature_c", 10 if isocratic else 5)
    yield from checks.composition(change) if isocratic else _gradient(change, scaled)
    yield from checks.plus_minus(change, "ph", 0.2)
    yield from checks.percent(change, "buffer_mm", 10, 10)
    yield from checks.load(
        change, "injection_ul", scaled.injection_ul or change.original.injection_ul
    )


def _resized(change: Change) -> bool:
    return any(ratio(change, key) != 1 for key in COLUMN_KEYS)


def _column(change: Change) -> Iterator[Check]:
    old, new = change.original, change.proposed
    shell = new.particles == "superficially_porous"
    if old.particles != new.particles:
        yield Check(
            parameter="particles",
            original=old.particles,
            adjusted=new.particles,
            permitted=shell,
            rule="only from totally to superficially porous",
        )
    if not (_resized(change) and old.length_mm and old.particle_um):
        return
    before = old.length_mm / old.particle_um
    after = before * ratio(change, "length_mm") / ratio(change, "particle_um")
    rule = "-25 % to +50 %"
    check = between("length_mm / particle_um", before, after, (0.75 * before, 1.5 * before), rule)
    if shell and not check.permitted:
        if old.plates and (plates := change.adjusted.plates):
            limits = 0.75 * old.plates, 1.5 * old.plates
            check = between("plates", old.plates, plates, limits, rule)
        else:
            check = check.model_copy(update={"rule": f"{rule}, or give both columns' plates"})
    yield provided(check, "selectivity and elution order of the specified impurities are kept")


def _flow(change: Change, scaled: Scaled) -> Iterator[Check]:
    old, new, target = change.original.flow_ml_min, change.adjusted.flow_ml_min, scaled.flow_ml_min
    if old is None or new is None or target is None or old == new == target:
        return
    if change.technique == "isocratic":
        most, rule = 0.5, "within 50 % of the scaled flow"
    else:
        most, rule = ROUNDING if _resized(change) else 0, "the scaled flow"
    check = between("flow_ml_min", old, new, (target * (1 - most), target * (1 + most)), rule)
    was_small, is_small = (
        (conditions.particle_um or 0) < SMALL_PARTICLE_UM
        for conditions in (change.original, change.proposed)
    )
    if not check.permitted and was_small != is_small and (new > target) == is_small:
        kept = ratio(change, "plates") >= 0.8 - checks.EDGE
        rule = "further across 3 um, if at most 20 % of the plates are lost"
        check = Check(
            parameter="flow_ml_min", original=old, adjusted=new, permitted=kept, rule=rule
        )
        if change.adjusted.plates is None:
            check = provided(check, "the plate number falls by no more than 20 %")
    yield check


def _gradient(change: Change, scaled: Scaled) -> Iterator[Check]:
    resized, new = _resized(change), change.adjusted.gradient
    if not resized:
        yield from checks.percent(change, "main_peak_min", 15, 15)
    if new is None or scaled.gradient is None or (new == change.original.gradient and not resized):
        return
    targets = [table for table in (scaled.gradient, scaled.gradient_for_dwell) if table]
    timed = [table for table in targets if _same_times(new, table)]
    if resized:
        yield Check(parameter="gradient times", permitted=bool(timed), rule="the scaled times")
    if any([row[1] for row in table] == [row[1] for row in new] for table in timed):
        return
    before, after = (max(share for _, share in table) for table in (scaled.gradient, new))
    check = between("gradient's highest %", before, after, (before, 100), "no weaker")
    measured = resized or change.adjusted.main_peak_min is not None
    yield check if measured else provided(check, "the main peak is within 15 % of its stated time")


def _same_times(one: Gradient, other: Gradient) -> bool:
    return len(one) == len(other) and all(
        math.isclose(a[0], b[0], rel_tol=ROUNDING, abs_tol=0.005)
        for a, b in zip(one, other, strict=True)
    )
