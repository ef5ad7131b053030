"""The grammar of SCPI: headers, compound lines and the kinds of parameter."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

INFINITY = 9.9e37
"""How SCPI prints an overload or an endless count."""

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*(?:([UMK]?)(?:V|S|HZ|OHM))?")
_PREFIXES = {"U": 1e-6, "M": 1e-3, "K": 1e3}


class ScpiError(Exception):
    """A command fails, and its code goes to the error queue."""

    def __init__(self, code: int) -> None:
        self.code = code


@functools.cache
def header_pattern(notation: str) -> re.Pattern[str]:
    """What a manual's ``[SENSe:]VOLTage[:DC]`` stands for: short or long forms, in any case."""
    pattern = re.escape(notation).replace(r"\[", "(?:").replace(r"\]", ")?")
    return re.compile(re.sub("[a-z]+", r"(?:\g<0>)?", pattern), re.IGNORECASE)


def is_word(text: str, notation: str) -> bool:
    return header_pattern(notation).fullmatch(text) is not None


def _split(text: str, separator: str) -> list[str]:
    parts, quote = [""], ""
    for character in text:
        if character == separator and not quote:
            parts.append("")
            continue
        if character == quote:
            quote = ""
        elif character in "\"'" and not quote:
            quote = character
        parts[-1] += character
    return [part.strip() for part in parts]


def commands_in(line: str) -> Iterator[tuple[str, list[str]]]:
    """Each command's full header and parameters. After ``;`` a header keeps the last one's path."""
    path = ""
    for command in filter(None, _split(line, ";")):
        header, *rest = command.split(maxsplit=1)
        if not header.startswith("*"):
            header = header[1:] if header.startswith(":") else path + header
            path = header[: header.rfind(":") + 1]
        yield header, _split(rest[0], ",") if rest else []


def real(value: float) -> str:
    return f"{min(value, INFINITY):+.8E}"


class Parameter(Protocol):
    @property
    def default(self) -> Any: ...

    def parse(self, text: str) -> Any: ...

    def show(self, value: Any) -> str: ...


@dataclass(frozen=True)
class Number:
    """With ``steps``, a value goes up to the next of them."""

    default: float
    low: float
    high: float
    steps: tuple[float, ...] = ()
    whole: bool = False
    endless: bool = False

    @classmethod
    def among(cls, default: float, *steps: float) -> Number:
        return cls(default, steps[0], steps[-1], steps)

    def parse(self, text: str) -> float:
        words = {"MINimum": self.low, "MAXimum": self.high, "DEFault": self.default}
        for word, value in (words | ({"INFinity": math.inf} if self.endless else {})).items():
            if is_word(text, word):
                return value
        if self.endless and is_word(text, "INFinite"):
            return math.inf
        if not (match := _NUMBER.fullmatch(text.upper())):
            raise ScpiError(-224)
        value = float(match[1]) * _PREFIXES.get(match[2], 1.0)
        if self.endless and value == INFINITY:
            return math.inf
        if not (0 if self.steps else self.low) <= value <= self.high:
            raise ScpiError(-222)
        if self.steps:
            return next(step for step in self.steps if step >= value * (1 - 1e-9))
        return round(value) if self.whole else value

    def show(self, value: float) -> str:
        return f"{int(value):+d}" if self.whole and math.isfinite(value) else real(value)


class Choice:
    """One of some words, the first being the default. It reads back in its short form."""

    def __init__(self, *words: str) -> None:
        self._words = {re.sub("[a-z]", "", word): word for word in words}
        self.default = next(iter(self._words))

    def parse(self, text: str) -> str:
        for short, word in self._words.items():
            if is_word(text, word):
                return short
        raise ScpiError(-224)

    def show(self, value: str) -> str:
        return value


@dataclass(frozen=True)
class Switch:
    """On or off. Where ``ONCE`` is allowed, it acts at once and leaves the switch off."""

    default: bool
    once: bool = False

    def parse(self, text: str) -> bool:
        if text.upper() not in ("ON", "1", "OFF", "0", *(["ONCE"] if self.once else [])):
            raise ScpiError(-224)
        return text.upper() in ("ON", "1")

    def show(self, value: bool) -> str:
        return str(int(value))


@dataclass(frozen=True)
class Text:
    default: str = ""

    def parse(self, text: str) -> str:
        if len(text) < 2 or text[0] not in "\"'" or text[-1] != text[0]:
            raise ScpiError(-151)
        return text[1:-1].replace(text[0] * 2, text[0])

    def show(self, value: str) -> str:
        return '"' + value.replace('"', '""') + '"'
