"""What can be known of formulas before there is a run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from enum import Flag, auto
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING

from chromd.engine.formulas.functions.catalogue import FUNCTIONS, OF_RUNS, REFUSED
from chromd.engine.formulas.names import AMOUNTS, LISTS, RESERVED, Names, Scope
from chromd.engine.formulas.syntax import Call, FormulaError, Name, Node, parse, walk
from chromd.engine.settings import suggest

if TYPE_CHECKING:
    from chromd.engine.method import Method


class Needs(Flag):
    """What a formula rests on, itself or through calculations."""

    REPLICATES = auto()
    AMOUNTS = auto()


def problem_with(formula: str, scope: Scope, names: Names) -> str | None:
    """The first thing that is wrong with a formula."""
    try:
        for node in walk(parse(formula)):
            if isinstance(node, Name):
                names.resolve(node, scope)
            elif isinstance(node, Call):
                _check_call(node)
    except FormulaError as error:
        return str(error)
    return None


def problems_with_calculations(method: Method) -> Iterator[str]:
    """Each with its place."""
    names, seen, sound = Names(method), set(), True
    for place, calculation in enumerate(method.calculations, 1):
        at, key = f"calculations[{place}]", calculation.name.lower()
        if key in RESERVED or key in seen:
            yield f"{at}.name: {calculation.name!r} is in use already; choose another"
        seen.add(key)
        if calculation.compounds and calculation.per == "run":
            yield f'{at}.compounds: set per = "compound" or "peak" too'
        for name in calculation.compounds or ():
            if name not in names.compounds:
                hint = suggest(name, list(names.compounds))
                yield f"{at}.compounds: no compound is named {name!r}; {hint}"
        if problem := problem_with(calculation.formula, calculation.per, names):
            sound = False
            yield f"{at}.formula: {problem}"
    if sound and not seen & RESERVED:
        try:
            order_of(names)
        except CycleError as error:
            circle = " -> ".join(reversed(error.args[1]))
            yield f"calculations: they need each other in a circle: {circle}"


def order_of(names: Names) -> list[str]:
    """The calculations, each after those that it uses."""
    uses = {
        key: [f for f in _figures_in(parse(row.formula), row.per, names) if f in names.calculations]
        for key, row in names.calculations.items()
    }
    return list(TopologicalSorter(uses).static_order())


def needs_of(formula: str, scope: Scope, names: Names, known: Mapping[str, Needs]) -> Needs:
    """What a sound formula rests on, given what the calculations do."""
    tree, needs = parse(formula), Needs(0)
    for figure in _figures_in(tree, scope, names):
        needs |= known.get(figure, Needs.AMOUNTS if figure in AMOUNTS else Needs(0))
    for node in walk(tree):
        if isinstance(node, Call) and (
            node.function == "REPLICATES" or (node.function, len(node.arguments)) == ("MAXRSD", 1)
        ):
            needs |= Needs.REPLICATES
    return needs


def _figures_in(tree: Node, scope: Scope, names: Names) -> Iterator[str]:
    meant = (names.resolve(node, scope) for node in walk(tree) if isinstance(node, Name))
    return (each.figure for each in meant if each.source in ("own", "named", *LISTS))


def _check_call(call: Call) -> None:
    name = call.function
    if name in REFUSED:
        raise FormulaError(f"{name} is not offered: {REFUSED[name]}")
    if name in OF_RUNS:
        least, most = OF_RUNS[name]
        inner = (node for argument in call.arguments for node in walk(argument))
        if any(isinstance(node, Call) and node.function in OF_RUNS for node in inner):
            raise FormulaError(f"{name} cannot hold another function of runs; use a calculation")
    elif name in FUNCTIONS:
        least, most = FUNCTIONS[name].least, FUNCTIONS[name].most
    else:
        hint = suggest(name[:64], [known.lower() for known in (*FUNCTIONS, *OF_RUNS)])
        hint = hint if hint.endswith("?") else "the manual's page on calculations lists them"
        raise FormulaError(f"unknown function {name:.64}; {hint}")
    if not least <= len(call.arguments) <= most:
        count = str(least) if least == most else f"{least} to {most}"
        plural = "" if count == "1" else "s"
        raise FormulaError(f"{name} takes {count} argument{plural}, not {len(call.arguments)}")
