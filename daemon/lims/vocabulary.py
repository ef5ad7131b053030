"""Which elements a worklist has, and under which spellings."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

from chromd.daemon.lims.elements import Element, key_of
from chromd.engine.errors import InputError
from chromd.engine.settings import suggest

# The children of each element. A star marks those that may repeat. All others hold only text.
_CHILDREN = {
    "limsData": "limsSystemName limsDBName creationTS DTDVersion CDSName CDSMethod CDSInstrument "
    "sequence* samples* checkSum",
    "sequence": "Name LIMSID CDSInstrument CDSMethod Owner Priority samples*",
    "samples": "sample*",
    "sample": "LIMSID Name sampleType productCode Description Submitter sampleAmount "
    "CDSInstrument CDSMethod analyzeAs calibration numberOfInj Multipliers Divisors "
    "userDefVariables requiredResults optionalResults vial injectionVolume ISTDAmount",
    "Multipliers": "Multiplier*",
    "Divisors": "Divisor*",
    "userDefVariables": "userDefVariable*",
    "userDefVariable": "Name value units",
    "requiredResults": "result* resultTable*",
    "optionalResults": "result* resultTable*",
    "result": "Name value Description units requiredBy",
}
# Those that Cerity's manual prints beside its own, and those for what its DTD has no element for.
_OTHER_SPELLINGS = {
    "CDSInstrument": "CDSIstrument",
    "analyzeAs": "analyseAs analyekAs",
    "numberOfInj": "numberOfInjections",
    "Divisors": "Devisors",
    "Divisor": "Devisor",
    "optionalResults": "optionResults",
    "units": "unit",
    "vial": "vialNumber vialNo vialPosition",
    "injectionVolume": "injVolume injVol",
    "ISTDAmount": "internalStandardAmount",
}
_ALLOWED = {
    parent: {name.rstrip("*"): name.endswith("*") for name in names.split()}
    for parent, names in _CHILDREN.items()
}
_NAMES = {key_of(name): name for name in chain(_ALLOWED, *_ALLOWED.values())} | {
    key_of(other): name for name, others in _OTHER_SPELLINGS.items() for other in others.split()
}


def usual_name(written: str) -> str:
    """The one spelling that the code uses."""
    return _NAMES.get(key_of(written), written)


def every(parent: Element, *path: str) -> list[Element]:
    """The elements that a path of usual names leads to, in the file's order."""
    found = [parent]
    for name in path:
        found = [c for each in found for c in each.children if usual_name(c.written) == name]
    return found


def text_of(parent: Element, name: str) -> str:
    """The text of a child, which is empty if there is none."""
    return next((child.text for child in every(parent, name)), "")


def fault(element: Element, cause: object) -> InputError:
    """An error that says where it is."""
    return InputError(f"line {element.line}: <{element.written:.60}>: {cause}")


def misplaced(parent: Element) -> Iterator[InputError]:
    """All that would be passed over in silence, such as a misspelt multiplier."""
    kind = usual_name(parent.written)
    allowed, met = _ALLOWED.get(kind, {}), set()
    if allowed and parent.text:
        yield fault(parent, f"holds elements, not text such as {parent.text!r:.40}")
    for child in parent.children:
        name = usual_name(child.written)
        if name not in allowed:
            hint = suggest(name[:60], list(allowed)) if allowed else "it holds only text"
            yield fault(child, f"has no place in <{kind}>; {hint}")
        elif name in met and not allowed[name]:
            yield fault(child, f"stands twice in one <{kind}>")
        elif name != "resultTable":
            yield from misplaced(child)
        met.add(name)
