"""Reading a formula into a tree."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from chromd.engine.formulas.values import LARGEST_NUMBER, LONGEST_TEXT, UNSIGNED, Operand, Table

LONGEST_FORMULA = 2000
DEEPEST_NESTING = 24
# From the loosest to the tightest, each from left to right. Signs bind tighter still.
_PRECEDENCE = (("=", "<>", "<", "<=", ">", ">="), ("&",), ("+", "-"), ("*", "/"), ("^",))
# One level of brackets may stand within brackets, for names like benzo[a]pyrene.
_PART = r"[^\W\d]\w*|\[(?:[^\[\]]|\[[^\[\]]*\])+\]"
_TOKEN = re.compile(
    rf'(?P<number>{UNSIGNED})|(?P<text>"(?:[^"]|"")*")|(?P<name>(?:{_PART})(?:\.(?:{_PART}))*)'
    r"|(?P<sign><>|<=|>=|[-+*/^&%=<>(),;{}])|(?P<space>\s+)|(?P<other>.)"
)
_HINTS = {
    '"': "close the text with another",
    "[": "close the name with ]",
    "!": "write <> for 'not equal'",
    "'": "put text in double quotes",
    ";": "separate arguments with commas",
    "*": "write ^ for a power",
}


class FormulaError(ValueError):
    """A formula cannot be used as it is written."""


@dataclass(frozen=True, eq=False)
class Constant:
    """A number, text, truth, list or table."""

    value: Operand


@dataclass(frozen=True, eq=False)
class Name:
    """Words joined by dots, each as it is written, brackets included."""

    parts: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Call:
    """A function, in capitals, with its arguments."""

    function: str
    arguments: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Chain:
    """Operators of one precedence. It is flat, so that a long sum is not a deep tree."""

    first: Node
    rest: tuple[tuple[str, Node], ...]


Node = Constant | Name | Call | Chain


@lru_cache(maxsize=4096)
def parse(formula: str) -> Node:
    """The tree of a formula, which may start with ``=``.

    Raises:
        FormulaError: With the place of the first mistake.
    """
    if len(formula) > LONGEST_FORMULA:
        raise FormulaError(f"longer than {LONGEST_FORMULA} characters; split it into calculations")
    return _Parser(formula).whole()


def walk(node: Node) -> Iterator[Node]:
    """A node and all below it."""
    waiting = [node]
    while waiting:
        yield (node := waiting.pop())
        if isinstance(node, Call):
            waiting += reversed(node.arguments)
        elif isinstance(node, Chain):
            waiting += [*(operand for _, operand in reversed(node.rest)), node.first]


class _Parser:
    def __init__(self, formula: str) -> None:
        self._tokens = [m for m in _TOKEN.finditer(formula) if m.lastgroup != "space"][::-1]
        self._depth = 0

    def whole(self) -> Node:
        self._take("=")
        node = self._chain()
        if self._tokens:
            raise self._unexpected("an operator")
        return node

    def _take(self, *signs: str) -> str | None:
        return self._tokens.pop()[0] if self._tokens and self._tokens[-1][0] in signs else None

    def _expect(self, sign: str) -> None:
        if not self._take(sign):
            raise self._unexpected(repr(sign))

    def _unexpected(self, wanted: str) -> FormulaError:
        if not self._tokens:
            return FormulaError(f"the formula ends where {wanted} should follow")
        token = self._tokens[-1]
        hint = _HINTS.get(token[0], f"{wanted} should stand there")
        return FormulaError(f"unexpected {token[0]!r:.40} at character {token.start() + 1}; {hint}")

    def _chain(self, level: int = 0) -> Node:
        if level == len(_PRECEDENCE):
            return self._signed()
        first, rest = self._chain(level + 1), []
        while operator := self._take(*_PRECEDENCE[level]):
            rest.append((operator, self._chain(level + 1)))
        if level == 0 and len(rest) > 1:
            raise FormulaError("comparisons cannot be chained; write AND(a < b, b < c)")
        return Chain(first, tuple(rest)) if rest else first

    def _signed(self) -> Node:
        rest: list[tuple[str, Node]] = []
        while sign := self._take("+", "-"):
            rest += [("*", Constant(-1.0))] if sign == "-" else []
        node = self._atom()
        while self._take("%"):
            rest.append(("/", Constant(100.0)))
        return Chain(node, tuple(rest)) if rest else node

    def _nested(self) -> Node:
        self._depth += 1
        if self._depth > DEEPEST_NESTING:
            raise FormulaError(f"nested over {DEEPEST_NESTING} deep; split it into calculations")
        node = self._chain()
        self._depth -= 1
        return node

    def _atom(self) -> Node:
        if self._take("("):
            node = self._nested()
            self._expect(")")
            return node
        if self._take("{"):
            return self._table()
        if not self._tokens or self._tokens[-1].lastgroup != "name":
            return Constant(self._literal())
        word = self._tokens.pop()[0]
        if self._take("("):
            return Call(word.upper(), self._arguments())
        if word.upper() in ("TRUE", "FALSE"):
            return Constant(word.upper() == "TRUE")
        return Name(tuple(re.findall(_PART, word)))

    def _arguments(self) -> tuple[Node, ...]:
        if self._take(")"):
            return ()
        arguments = [self._nested()]
        while self._take(","):
            arguments.append(self._nested())
        self._expect(")")
        return tuple(arguments)

    def _literal(self) -> bool | float | str:
        sign = self._take("-", "+") or ""
        kind, word = (self._tokens[-1].lastgroup, self._tokens[-1][0]) if self._tokens else ("", "")
        value: bool | float | str
        if kind == "number":
            if abs(value := float(sign + word)) > LARGEST_NUMBER:
                raise FormulaError(f"{word:.40} is larger than {LARGEST_NUMBER:g}")
        elif kind == "text" and not sign:
            if len(value := word[1:-1].replace('""', '"')) > LONGEST_TEXT:
                raise FormulaError(f"a text is longer than {LONGEST_TEXT} characters")
        elif word.upper() in ("TRUE", "FALSE") and not sign:
            value = word.upper() == "TRUE"
        else:
            raise self._unexpected("a value")
        self._tokens.pop()
        return value

    def _table(self) -> Constant:
        rows = [[self._literal()]]
        while separator := self._take(",", ";"):
            rows += [[]] if separator == ";" else []
            rows[-1].append(self._literal())
        self._expect("}")
        if len({len(row) for row in rows}) > 1:
            raise FormulaError("the rows of a table should be equally long")
        return Constant(Table(tuple(map(tuple, rows))) if len(rows) > 1 else tuple(rows[0]))
