"""Conditions, and questions about values."""

from __future__ import annotations

from chromd.engine.formulas.functions.signatures import Function
from chromd.engine.formulas.values import Fault, FaultError, Kind, Operand, Table, filled, truth

_TYPES = {float: 1, str: 2, bool: 4, Fault: 16, tuple: 64, Table: 64}


def _truths(conditions: tuple[Operand, ...]) -> list[bool]:
    return [truth(value) for value in filled(conditions)]


def _choose(index: int, *choices: Operand) -> Operand:
    if not 1 <= index <= len(choices):
        raise FaultError(f"CHOOSE has no choice {index}")
    return choices[index - 1]


def _is_missing(value: Operand) -> bool:
    return isinstance(value, Fault) and value.kind is Kind.NOT_AVAILABLE


def _error_type(value: Operand) -> int | Fault:
    return int(value.kind) if isinstance(value, Fault) else Fault("ERROR.TYPE is given no error")


FUNCTIONS = {
    "AND": Function(lambda *conditions: all(_truths(conditions)), "L", repeated=True),
    "CHOOSE": Function(_choose, "ia", repeated=True),
    "ERROR.TYPE": Function(_error_type, "a"),
    "FALSE": Function(lambda: False, ""),
    "IF": Function(lambda test, yes, no=False: yes if test else no, "baa", optional=1),
    "IFERROR": Function(lambda x, instead: instead if isinstance(x, Fault) else x, "aa"),
    "ISBLANK": Function(lambda x: isinstance(x, Fault) and x.blank, "a"),
    "ISERR": Function(lambda x: isinstance(x, Fault) and not _is_missing(x), "a"),
    "ISERROR": Function(lambda x: isinstance(x, Fault), "a"),
    "ISLOGICAL": Function(lambda x: isinstance(x, bool), "a"),
    "ISNA": Function(_is_missing, "a"),
    "ISNONTEXT": Function(lambda x: not isinstance(x, str), "a"),
    "ISNUMBER": Function(lambda x: isinstance(x, float), "a"),
    "ISREF": Function(lambda x: isinstance(x, tuple | Table), "L"),
    "ISTEXT": Function(lambda x: isinstance(x, str), "a"),
    "N": Function(lambda x: 0.0 if isinstance(x, str) else float(x), "v"),
    "NA": Function(lambda: Fault("the formula gives NA()"), ""),
    "NOT": Function(lambda test: not test, "b"),
    "OR": Function(lambda *conditions: any(_truths(conditions)), "L", repeated=True),
    "T": Function(lambda x: x if isinstance(x, str) else "", "v"),
    "TRUE": Function(lambda: True, ""),
    "TYPE": Function(lambda x: _TYPES[type(x)], "L"),
}
