"""What a column's heading says: time or signal, and in which unit."""

from __future__ import annotations

import re

from chromd.engine.tables.formulas import unguard

# Each unit in minutes, as a fraction, so that a conversion rounds only once.
TIME_UNITS = {"min": (1, 1), "s": (1, 60), "ms": (1, 60_000), "h": (60, 1)}

_SPELLINGS = {
    "min": "min mins minute minutes minuten minuto minutos minuti мин 分 分钟",
    "s": "s sec secs second seconds sek sekunden secondes seg segundos secondi с сек 秒",
    "ms": "ms msec msecs millis millisecond milliseconds",
    "h": "h hr hrs hour hours",
}
_UNIT_OF_WORD = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_TIME_WORD = re.compile(
    "(?:retention|elapsed|run)?time|rt|tr|t|elapsed|retention|(?:retentions)?zeit"
    "|temps|tiempo|tempo|tijd|tid|czas|время|时间|時間"
)
_FILLER_WORD = re.compile("r|ret|run|rel|relative|acquisition|in|en|de|x|axis")
_SIGNAL_UNIT = re.compile(
    r"[kmµμunpf]?(?:V|A|AU|Au|RIU|RI|S/cm|S|C|Pa)|[mµμ]?(?:au|[Vv]olts?)|m?(?:LU|EU|FU|RFU|OD)"
    r"|mv|[Cc]ounts?|cps|a\.u\.|°C|K|bar|MPa|psi|%|m[lL]/min"
)
_BRACKETS = re.compile(r"(.*?)\s*(?:[(（]([^()（]*)[)）]|\[([^\[\]]*)\])", re.DOTALL)
# No heading is longer, and the patterns above take quadratic time.
_LONGEST_HEADING = 200


def names_time(heading: str) -> bool:
    """Whether the heading is a word for time, with or without a unit."""
    words = _words(_split_brackets(heading)[0])
    rest = [word for word in words if not _TIME_WORD.fullmatch(word)]
    known = all(word in _UNIT_OF_WORD or _FILLER_WORD.fullmatch(word) for word in rest)
    return known and len(rest) < len(words)


def time_unit_of(heading: str) -> str | None:
    """The one unit of time that the heading states. A scaled one, as in 0.1 s, is not a unit."""
    units = {_UNIT_OF_WORD[word] for word in _words(heading) if word in _UNIT_OF_WORD}
    scaled = re.search(r"\d", heading)
    return units.pop() if len(units) == 1 and not scaled else None


def says_more_than_time(heading: str) -> bool:
    """Whether the heading may hold a unit or quantity that is not understood."""
    words = _words(heading)
    return not all(_TIME_WORD.fullmatch(word) or _FILLER_WORD.fullmatch(word) for word in words)


def name_and_unit(heading: str) -> tuple[str, str]:
    """Split ``FID (pA)``, ``FID [pA]`` or ``FID / pA``. Other brackets are part of the name."""
    heading = unguard(heading)
    name, inside = _split_brackets(heading)
    if (_SIGNAL_UNIT.fullmatch(inside) and len(inside) > 1) or inside in ("V", "%"):
        return name, inside
    name, slash, last = (part.strip() for part in heading.rpartition("/"))
    if slash and len(last) > 1 and _SIGNAL_UNIT.fullmatch(last):
        return name, last
    # In fid_pA the unit stays in the name too, since it may be a channel's whole name.
    last = re.split("[_ ]", heading)[-1]
    return heading, last if len(last) > 1 and _SIGNAL_UNIT.fullmatch(last) else ""


def _split_brackets(heading: str) -> tuple[str, str]:
    match = _BRACKETS.fullmatch(heading) if len(heading) <= _LONGEST_HEADING else None
    return (match[1], (match[2] or match[3] or "").strip()) if match else (heading, "")


def _words(heading: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading)
    return re.findall(r"[^\W\d_]+", spaced.lower())
