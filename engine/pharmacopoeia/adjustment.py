"""Whether a change of conditions needs no new validation."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from chromd.engine.pharmacopoeia import checks
from chromd.engine.pharmacopoeia.checks import Check
from chromd.engine.pharmacopoeia.conditions import Change
from chromd.engine.pharmacopoeia.liquid import check_liquid
from chromd.engine.pharmacopoeia.scaling import Scaled, scale
from chromd.engine.record import Record
from chromd.engine.settings import parse_toml, read_settings_text, validate

BASIS = "The USP/EP/JP harmonisation draft of 2017. The monograph in force decides."


class Assessment(Record):
    """The findings on a change. Whatever is permitted must still pass system suitability."""

    permitted: bool
    checks: list[Check]
    scaled: Scaled
    basis: str = BASIS


def load_change(path: Path) -> Change:
    """Read a change from a TOML file."""
    return validate(Change, parse_toml(read_settings_text(path), str(path)), str(path))


def assess(change: Change) -> Assessment:
    """Judge each changed parameter, and scale a liquid-chromatography method to its column."""
    if rules := {"gc": _gas, "sfc": _supercritical, "tlc": _thin_layer}.get(change.technique):
        scaled, found = Scaled(), [*checks.fixed(change, "stationary_phase"), *rules(change)]
    else:
        scaled = scale(change)
        found = list(check_liquid(change, scaled))
    return Assessment(permitted=all(c.permitted for c in found), checks=found, scaled=scaled)


def _gas(change: Change) -> Iterator[Check]:
    yield from checks.percent(change, "particle_um", 50, 0)
    yield from checks.percent(change, "film_um", 50, 100)
    yield from checks.percent(change, "length_mm", 70, 100)
    yield from checks.percent(change, "diameter_mm", 50, 50)
    yield from checks.percent(change, "temperature_c", 10, 10)
    yield from checks.percent(change, "flow_ml_min", 50, 50)
    yield from checks.load(change, "injection_ul", change.original.injection_ul)
    yield from checks.load(change, "split_ratio", change.original.split_ratio)
    for key in ("inlet_c", "transfer_line_c"):
        for check in checks.plus_minus(change, key, 10):
            yield checks.provided(check, "nothing decomposes or condenses")


def _supercritical(change: Change) -> Iterator[Check]:
    packed = change.original.particle_um is not None
    diameter = 25 if packed else 50
    yield from checks.fixed(change, "wavelength_nm", "film_um")
    yield from checks.percent(change, "particle_um", 50, 0)
    yield from checks.percent(change, "length_mm", 70, 70)
    yield from checks.percent(change, "diameter_mm", diameter, diameter)
    yield from checks.plus_minus(change, "temperature_c", 5)
    if packed:
        yield from checks.composition(change)
    elif change.original.composition != change.proposed.composition:
        yield Check(parameter="composition", permitted=False, rule="fixed for a capillary")
    yield from checks.percent(change, "flow_ml_min", 50, 50)
    yield from checks.load(change, "injection_ul", change.original.injection_ul)


def _thin_layer(change: Change) -> Iterator[Check]:
    yield from checks.composition(change)
    yield from checks.plus_minus(change, "ph", 1 if change.non_ionic else 0.2)
    yield from checks.percent(change, "buffer_mm", 10, 10)
    old, new = change.original, change.proposed
    was_fine, is_fine = (2 <= (plate.particle_um or 0) <= 10 for plate in (old, new))
    if not is_fine:
        yield from checks.fixed(change, "particle_um", "injection_ul")
    elif (before := old.injection_ul) and (after := new.injection_ul):
        rule = "10 to 20 % on a plate of 2 to 10 um"
        if not was_fine or before != after:
            yield checks.between("injection_ul", before, after, (0.1 * before, 0.2 * before), rule)
