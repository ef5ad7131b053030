"""What a reviewer should know about an identification: flags and warnings."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from chromd.engine.identification.contest import Search
from chromd.engine.identification.passes import Passes
from chromd.engine.method import Method
from chromd.engine.settings import suggest


def flags_of(search: Search, signals: Sequence[str]) -> Iterator[str]:
    """The flags that one compound's own search earns."""
    if search.signal not in signals:
        yield "no_signal"
    if search.lost_to:
        yield "conflict"
    if any(qualifier.passed is False for qualifier in search.qualifiers):
        yield "qualifier_failed"
    if any(qualifier.passed is None for qualifier in search.qualifiers):
        yield "qualifier_unchecked"


def out_of_order(passes: Passes) -> list[tuple[str, str]]:
    """Neighbours in a signal that were expected the other way round, the earlier peak first."""
    by_signal = defaultdict(list)
    for name, search in passes.searches.items():
        if (time := passes.time_of(search)) is not None:
            by_signal[search.signal].append((time, search.window.expected, name))
    return [
        (first, second)
        for found in by_signal.values()
        for (_, first_expected, first), (_, second_expected, second) in pairwise(sorted(found))
        if first_expected > second_expected
    ]


def warnings_of(passes: Passes, method: Method, signals: Sequence[str]) -> Iterator[str]:
    """A compound that is merely absent gets none: most samples lack some."""
    yield from _missing_signals(method, signals)
    for name, search in passes.searches.items():
        if search.place is None:
            yield from _missing_roles(search, method)
        if search.lost_to:
            yield f"{name!r} lost its best peak to {search.lost_to!r}; their windows overlap"
        for qualifier in search.qualifiers:
            if qualifier.signal == search.signal:
                yield f"{name!r} cannot have its own signal as a qualifier; name another"
            elif qualifier.passed is False:
                ratio = qualifier.ratio_percent
                seen = "has no peak" if ratio is None else f"is at {ratio:.4g} %"
                wanted = f"{qualifier.expected_percent:.4g} ± {qualifier.tolerance_percent:.4g} %"
                yield f"{name!r}: qualifier {qualifier.signal!r} {seen}; expected {wanted}"
    if passes.disordered:
        names = ", ".join(map(repr, passes.disordered))
        yield f"time references {names} are not in their expected order, so they correct no times"
    for first, second in out_of_order(passes):
        yield f"{first!r} came before {second!r}; the order of elution may have changed"


def _missing_roles(search: Search, method: Method) -> Iterator[str]:
    compound, window = search.compound, search.window
    missing = f"{compound.name!r} was not found from {window.start:.3f} to {window.end:.3f} min"
    if compound.is_time_reference:
        yield f"time reference {missing}, so it corrects no times"
    if compound.name == method.identification.rrt_reference:
        yield f"rrt reference {missing}, so nominal times stand in for relative ones"
    if compound.is_istd:
        yield f"internal standard {missing}"


def _missing_signals(method: Method, signals: Sequence[str]) -> Iterator[str]:
    named = [
        *(compound.signal for compound in method.compounds),
        *(qualifier.signal for compound in method.compounds for qualifier in compound.qualifiers),
        *(group.signal for group in method.groups),
        *(signal for own in method.identification.detectors.values() for signal in own),
    ]
    for name in dict.fromkeys(named):
        if name is not None and name not in signals:
            hint = suggest(name, signals)
            yield f"identification needs signal {name!r}, which the run lacks; {hint}"
