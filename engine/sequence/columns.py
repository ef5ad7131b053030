"""What the headings of a sequence table mean."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

from chromd.engine.errors import InputError
from chromd.engine.tables.formulas import unguard

CUSTOM = "custom"
FACTORS = ("multipliers", "divisors")
QUANTITIES = ("volume_ul", "amount", "dilution", "istd_amount", *FACTORS)
IDENTITIES = ("vial", "name", "file")
LONGEST_HEADING = 256

# Each may also follow the word "sample". The first of each is the one that messages suggest.
_WORDINGS = {
    "vial": "vial, vial no, vial nr, vial number, vial position, vial pos, vial location, "
    "location, position, pos, well, plate well",
    "name": "name, sample, injection name",
    "type": "type, injection type",
    "level": "level, cal level, calib level, calibration level, std level, standard level, lvl",
    "replicates": "replicates, replicate count, reps, repeats, injections, inj vial, inj per vial, "
    "injections vial, injections per vial, inj location, inj loc, of injs, of injections, "
    "no of injections, number of injections, injection count",
    "method": "method, method name, method file, acq method, acquisition method, "
    "instrument method, inst method",
    "file": "file, data file, file name, data file name, run file",
    "lims_id": "lims id, lims, lims no, lims number",
    "volume_ul": "injection volume, inj volume, inj vol, injection vol, volume, vol",
    "amount": "amount, amt, weight, wt, mass",
    "dilution": "dilution, dilution factor, dil, dil factor, df",
    "istd_amount": "istd amount, istd amt, istd, is amount, is amt, int std, int std amount, "
    "internal standard, internal standard amount, internal std amount",
    "multipliers": "multiplier, multipliers, mult, multiplication factor, factor",
    "divisors": "divisor, divisors, divider",
}
_FIELDS = {
    wording.replace(" ", ""): field
    for field, wordings in _WORDINGS.items()
    for wording in wordings.split(", ")
}
_MICROLITRES = {"": 1.0, "ul": 1.0, "μl": 1.0, "mcl": 1.0, "nl": 1e-3, "ml": 1e3}
_FACTOR_WORDS = {"dilution": "dilution", "multiplier": "multipliers", "divisor": "divisors"}
# Words in their own right that happen to be one letter from a heading.
_OTHER_WORDS = {"height", "replicate", "injection", "injector", "mess", "wall", "division"}
_MARKED_CUSTOM = re.compile(r"custom\s*[:.]\s*(.+)", re.IGNORECASE | re.DOTALL)
_UNIT = re.compile(r"[(\[]([^)\]]*)[)\]]|[\s_/,](?:in )?([uμnm]l|[uμmk]?g)$")


@dataclass(frozen=True)
class Column:
    """A column: the field of a sample or line that it fills, and a factor to the field's unit."""

    heading: str
    field: str
    scale: float = 1.0


def known_field(heading: str) -> str | None:
    """The field that a heading names in one of the usual wordings."""
    if len(heading) > LONGEST_HEADING:
        return None
    key = "".join(_words(heading)[0])
    unnumbered = _FIELDS.get(_unprefixed(key).rstrip("0123456789"))
    return unnumbered if unnumbered in (*FACTORS, "dilution") else _FIELDS.get(_unprefixed(key))


def is_sample_id(heading: str) -> bool:
    """Whether the heading is one that names the sample in a table with no other name."""
    return "".join(_words(heading[:LONGEST_HEADING])[0]) == "sampleid"


def read_heading(heading: str, *, holds_numbers: bool) -> Column:
    """The column under a heading. One that may be a slip for a known heading is refused."""
    heading = " ".join(unguard(heading).split())
    if len(heading) > LONGEST_HEADING:
        raise InputError(f"a heading is longer than {LONGEST_HEADING} characters, the limit")
    if marked := _MARKED_CUSTOM.fullmatch(heading):
        return Column(marked[1], CUSTOM)
    field, (words, unit) = known_field(heading), _words(heading)
    if field == "volume_ul":
        if unit not in _MICROLITRES:
            raise InputError(f"{heading!r}: give the volume in µL, nL or mL")
        return Column(heading, field, _MICROLITRES[unit])
    if field in (*FACTORS, "dilution") and unit == "%":
        raise InputError(f"{heading!r}: give a plain factor, not a percentage")
    if field:
        return Column(heading, field)
    if meant := _near_miss(words, holds_numbers=holds_numbers):
        raise InputError(
            f"unknown heading {heading!r}; did you mean {_WORDINGS[meant].split(',')[0]!r}? "
            f"For a field of your own, write {'Custom: ' + heading!r}"
        )
    return Column(heading, CUSTOM)


def _words(heading: str) -> tuple[list[str], str]:
    """The heading's words, and its unit."""
    text = unicodedata.normalize("NFKC", heading).casefold()
    unit = _UNIT.search(text)
    words = re.findall(r"[^\W_]+", _UNIT.sub(" ", text))
    return words, (unit[1] or unit[2] or "").strip() if unit else ""


def _unprefixed(key: str) -> str:
    return key.removeprefix("sample") or key


def _near_miss(words: list[str], *, holds_numbers: bool) -> str | None:
    whole = "".join(words).rstrip("0123456789")
    key = _unprefixed(whole)
    if key in _OTHER_WORDS:
        return None
    for known, field in _FIELDS.items():
        if _is_slip(key, known) or _slips(whole, f"sample{known}") <= 1 < len(known) - 2:
            return field
    for word in words if holds_numbers else ():
        for known, field in _FACTOR_WORDS.items():
            if _is_slip(word, known):
                return field
    return None


def _is_slip(word: str, known: str) -> bool:
    """The longer a word, the more of it can be wrong before it is another word."""
    if len(known) <= 4:
        return word == known or (
            len(known) == 4 and word[:1] == known[0] and _slips(word, known) <= 1
        )
    return _slips(word, known) <= (2 if len(known) >= 8 and word[:1] == known[0] else 1)


def _slips(typed: str, meant: str, most: int = 2) -> int:
    """How many letters are wrong, extra, missing or swapped; past ``most``, some larger number."""
    while typed and meant and typed[0] == meant[0]:
        typed, meant = typed[1:], meant[1:]
    if not typed or not meant:
        return len(typed + meant)
    if most == 0 or abs(len(typed) - len(meant)) > most:
        return most + 1
    rests = [(typed[1:], meant[1:]), (typed[1:], meant), (typed, meant[1:])]
    if typed[:2] == meant[1::-1]:
        rests.append((typed[2:], meant[2:]))
    return 1 + min(_slips(*rest, most - 1) for rest in rests)
