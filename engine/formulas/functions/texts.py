"""Functions of text. Places count from 1."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from fnmatch import fnmatchcase

from chromd.engine.formulas.functions.dates import format_date
from chromd.engine.formulas.functions.signatures import Function
from chromd.engine.formulas.values import LONGEST_TEXT, FaultError, round_decimal

LONGEST_PATTERN = 128
_FORMAT = re.compile(r"([^#0.,]*)([#,]*[0,]*)(?:\.(0*)(#*))?(?:[eE]\+(0+))?([^#0]*)")


def matches(text: str, pattern: str) -> bool:
    """In any case, with ``*`` and ``?`` as wildcards, unless ``~`` stands before them."""
    if not set(pattern) & set("*?~"):
        return text.lower() == pattern.lower()
    if len(pattern) > LONGEST_PATTERN:
        raise FaultError(f"a pattern is longer than {LONGEST_PATTERN} characters")
    escaped = re.sub(r"~([*?~])|(\[)", lambda m: f"[{m[1] or m[2]}]", pattern.lower())
    return fnmatchcase(text.lower(), escaped)


def _mid(text: str, start: int, count: int) -> str:
    if start < 1 or count < 0:
        raise ValueError
    return text[start - 1 : start - 1 + count]


def _right(text: str, count: int = 1) -> str:
    return _mid(text[::-1], 1, count)[::-1]


def _replace(text: str, start: int, count: int, new: str) -> str:
    end = start - 1 + len(_mid(text, start, count))
    return text[: start - 1] + new + text[end:]


def _find(wanted: str, text: str, start: int = 1) -> int:
    if start < 1 or (place := text.find(wanted, start - 1)) < 0:
        raise FaultError(f"{wanted!r:.40} is not in {text!r:.40}")
    return place + 1


def _search(wanted: str, text: str, start: int = 1) -> int:
    if not set(wanted) & set("*?~"):
        return _find(wanted.lower(), text.lower(), start)
    if start < 1 or not matches(text[start - 1 :], f"*{wanted}*"):
        raise FaultError(f"{wanted!r:.40} is not in {text!r:.40}")
    # There is a match, so one starts where the part before the first * is first found.
    head = re.split(r"(?<!~)\*", wanted)[0]
    pieces = re.findall(r"~[*?~]|.", head, re.DOTALL)
    pattern = "".join("." if piece == "?" else re.escape(piece[-1]) for piece in pieces)
    found = re.compile(pattern, re.IGNORECASE | re.DOTALL).search(text, start - 1)
    return found.start() + 1 if found else start


def _substitute(text: str, old: str, new: str, which: int | None = None) -> str:
    if which is not None and which < 1:
        raise ValueError
    pieces = text.split(old) if old else [text]
    if which is None:
        return new.join(pieces)
    if which >= len(pieces):
        return text
    return old.join(pieces[:which]) + new + old.join(pieces[which:])


def _repeat(text: str, count: int) -> str:
    if count < 0:
        raise ValueError
    return text * min(count, LONGEST_TEXT // max(len(text), 1) + 1)


def _character(code: int) -> str:
    if not 1 <= code <= 255:
        raise ValueError
    return chr(code)


def _code(text: str) -> int:
    if not text:
        raise FaultError("CODE is given no text")
    return ord(text[0])


def _fixed(value: float, places: int = 2, plain: bool = False) -> str:
    return format(round_decimal(value, places), "f" if plain else ",f")


def _format(value: float, layout: str) -> str:
    if not set(layout) & set("0#") and set(layout.lower()) & set("ydhms"):
        return format_date(value, layout)
    parts = _FORMAT.fullmatch(layout) if len(layout) <= LONGEST_PATTERN else None
    if not parts or not set(layout) & set("0#"):
        raise FaultError(f"TEXT does not know the format {layout!r:.40}")
    before, whole, needed, optional, exponent, after = parts.groups("")
    value *= 100 if "%" in before + after else 1
    places, power = len(needed + optional), ""
    if exponent:
        scale = int(f"{value:.14e}".partition("e")[2])
        scale += abs(round_decimal(value / 10.0**scale, places)) >= 10
        value, power = value / 10.0**scale, f"E{scale:+0{len(exponent) + 1}d}"
    rounded = round_decimal(value, places)
    digits, _, fraction = format(rounded.copy_abs(), ",f" if "," in whole else "f").partition(".")
    fraction = fraction.rstrip("0").ljust(len(needed), "0")
    digits = digits.lstrip("0").zfill(whole.count("0")) + (f".{fraction}" if fraction else "")
    return f"{'-' if rounded < 0 else ''}{before}{digits}{power}{after}"


def _in_bytes(compute: Callable[..., str | int]) -> Callable[..., str | int]:
    """The same function, counting the bytes of UTF-8. A letter that is cut is dropped."""

    def counted(*arguments: str | int) -> str | int:
        spread = [a.encode().decode("latin-1") if isinstance(a, str) else a for a in arguments]
        value = compute(*spread)
        return value.encode("latin-1").decode(errors="ignore") if isinstance(value, str) else value

    return counted


_BY_PLACE = {
    "FIND": Function(_find, "tti", optional=1),
    "LEFT": Function(lambda text, count=1: _mid(text, 1, count), "ti", optional=1),
    "LEN": Function(len, "t"),
    "MID": Function(_mid, "tii"),
    "REPLACE": Function(_replace, "tiit"),
    "RIGHT": Function(_right, "ti", optional=1),
    "SEARCH": Function(_search, "tti", optional=1),
}
FUNCTIONS = {
    **_BY_PLACE,
    **{f"{name}B": replace(f, compute=_in_bytes(f.compute)) for name, f in _BY_PLACE.items()},
    "CHAR": Function(_character, "i"),
    "CLEAN": Function(lambda text: "".join(filter(str.isprintable, text)), "t"),
    "CODE": Function(_code, "t"),
    "CONCATENATE": Function(lambda *texts: "".join(texts), "t", repeated=True),
    "EXACT": Function(lambda one, other: one == other, "tt"),
    "FIXED": Function(_fixed, "nib", optional=2),
    "LOWER": Function(str.lower, "t"),
    "PROPER": Function(str.title, "t"),
    "REPT": Function(_repeat, "ti"),
    "SUBSTITUTE": Function(_substitute, "ttti", optional=1),
    "TEXT": Function(_format, "nt"),
    "TRIM": Function(lambda text: " ".join(filter(None, text.split(" "))), "t"),
    "UPPER": Function(str.upper, "t"),
    "VALUE": Function(float, "n"),
}
