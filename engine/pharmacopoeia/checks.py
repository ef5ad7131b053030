"""The finding on one parameter, and the kinds of rule that several techniques share."""

from __future__ import annotations

from collections.abc import Iterator

from chromd.engine.pharmacopoeia.conditions import Change
from chromd.engine.record import Record

# A value on a limit is within it, however the binary fractions round.
EDGE = 1e-9


class Check(Record):
    """One changed parameter against its rule."""

    parameter: str
    original: float | str | None = None
    adjusted: float | str | None = None
    low: float | None = None
    high: float | None = None
    permitted: bool
    rule: str
    condition: str | None = None
    """What the laboratory has yet to show."""


def between(name: str, old: float, new: float, limits: tuple[float, float], rule: str) -> Check:
    """Whether the new value is within the limits, which count as inside."""
    low, high = sorted(limits)
    inside = low - EDGE * abs(low) <= new <= high + EDGE * abs(high)
    return Check(
        parameter=name, original=old, adjusted=new, low=low, high=high, permitted=inside, rule=rule
    )


def provided(check: Check, condition: str) -> Check:
    """The same, permitted only on a condition."""
    return check.model_copy(update={"condition": condition}) if check.permitted else check


def percent(change: Change, key: str, down: float, up: float) -> Iterator[Check]:
    """A limit relative to the original value."""
    old, new = getattr(change.original, key), getattr(change.proposed, key)
    if old != new:
        limits = old * (1 - down / 100), old * (1 + up / 100)
        yield between(key, old, new, limits, f"-{down:g} % to +{up:g} %")


def plus_minus(change: Change, key: str, most: float) -> Iterator[Check]:
    """A limit in the parameter's own unit."""
    old, new = getattr(change.original, key), getattr(change.proposed, key)
    if old != new:
        yield between(key, old, new, (old - most, old + most), f"within {most:g}")


def fixed(change: Change, *keys: str) -> Iterator[Check]:
    """Parameters for which the chapter permits no change."""
    for key in keys:
        old, new = getattr(change.original, key), getattr(change.proposed, key)
        if str(old).casefold().split() != str(new).casefold().split():
            yield Check(parameter=key, original=old, adjusted=new, permitted=False, rule="fixed")


def load(change: Change, key: str, usual: float | None) -> Iterator[Check]:
    """The injection volume or split ratio, which only system suitability limits."""
    old, new = getattr(change.original, key), getattr(change.adjusted, key)
    if new is not None and usual is not None and new != usual:
        more = (new > usual) == (key == "injection_ul")
        shown = "linearity and resolution" if more else "detection limit and repeatability"
        yield Check(
            parameter=key,
            original=old,
            adjusted=new,
            permitted=True,
            rule="limited by system suitability",
            condition=f"{shown} remain satisfactory",
        )


def composition(change: Change) -> Iterator[Check]:
    """Minor components may move; the others only make up the balance."""
    old, new = (
        {name: share for name, share in (conditions.composition or {}).items() if share}
        for conditions in (change.original, change.proposed)
    )
    if old.keys() != new.keys():
        yield Check(
            parameter="composition",
            original=", ".join(old),
            adjusted=", ".join(new),
            permitted=False,
            rule="no component may be added or left out",
        )
        return
    minor = [name for name in old if old[name] < 100 / len(old)]
    balance = -sum(new[name] - old[name] for name in minor)
    for name in (name for name in old if new[name] != old[name]):
        if name in minor:
            most = max(0.3 * old[name], 2)
            limits, rule = (max(old[name] - most, 0), old[name] + most), "30 % of it, or 2 points"
        else:
            slack = abs(sum(new.values()) - sum(old.values()))
            limits = old[name] + min(balance, 0) - slack, old[name] + max(balance, 0) + slack
            rule = "only to balance the minor components"
        yield between(f"composition.{name}", old[name], new[name], limits, rule)
