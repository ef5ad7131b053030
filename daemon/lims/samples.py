"""What a ``<sample>`` says of its vial."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from chromd.daemon.lims.elements import Element, key_of
from chromd.daemon.lims.vocabulary import every, fault, text_of, usual_name
from chromd.engine.errors import InputError
from chromd.engine.sample import Sample
from chromd.engine.sequence.cells import Notation, is_plain_number, read_cell
from chromd.engine.sequence.columns import Column
from chromd.engine.settings import validate

# What has no field of its own is kept among the sample's custom values. There it is sealed,
# archived and sent with the run, and comes back in the export.
SEQUENCE_ID = "sequence_lims_id"
RESULT_ID = "result_id."
SAMPLE_ID = "lims_sample_id"
_KEPT = {"productCode": "product_code", "Description": "description", "Submitter": "submitter"}
LONGEST_TEXT = 256

# Cerity's DTD has no element for these, so a user-defined variable may give them too.
_ADDED = {"vial": "vial", "injectionVolume": "volume_ul", "ISTDAmount": "istd_amount"}
_MICROLITRES = {"": 1.0, "ul": 1.0, "μl": 1.0, "nl": 1e-3, "ml": 1e3}
_FACTORS = {"multipliers": ("Multipliers", "Multiplier"), "divisors": ("Divisors", "Divisor")}


def notation_of(samples: list[Element]) -> Notation:
    """XML has a decimal point, unless the file's quantities are seen to have a comma."""
    paths = [("sampleAmount",), ("injectionVolume",), ("ISTDAmount",), *_FACTORS.values()]
    cells = (each.text for sample in samples for path in paths for each in every(sample, *path))
    return Notation.of(cells, otherwise=".")


def read_sample(element: Element, notation: Notation, sequence_id: str) -> Sample:
    """The sample, or an error with the line of the first thing that is wrong."""
    status = element.attributes.get("status") or "underTest"
    if key_of(status) != "undertest":
        raise fault(element, f"its status is {status!r:.40}; only one underTest is injected")
    fields: dict[str, Any] = {"name": text_of(element, "Name")}
    fields["lims_id"] = text_of(element, "LIMSID") or None
    if not fields["name"] and not fields["lims_id"]:
        raise fault(element, "needs a <Name> or a <LIMSID>")
    for field, source, text, unit in _stated(element):
        if field in fields:
            raise fault(source, f"the sample's {field} is given twice")
        if (value := read_value(source, field, notation, text, unit)) is not None:
            fields[field] = value
    for field, path in _FACTORS.items():
        fields[field] = [_factor(each, notation) for each in every(element, *path)]
    fields["custom"] = _custom(element, notation) | (
        {SEQUENCE_ID: sequence_id} if sequence_id else {}
    )
    sample = validate(Sample, fields, f"line {element.line}: <sample>")
    if sample.type == "standard" and sample.level is None:
        raise fault(element, 'a standard needs its level, as in <calibration level="1"/>')
    return sample


def read_value(source: Element, field: str, notation: Notation, text: str, unit: str = "") -> Any:
    """Text means what it would in that column of a sequence table."""
    scale = _MICROLITRES.get(unit.casefold()) if field == "volume_ul" else 1.0
    if scale is None:
        raise fault(source, f"unknown unit {unit!r:.20}; write nL, µL or mL")
    try:
        return read_cell(text, Column(source.written, field, scale), notation)
    except InputError as error:
        raise fault(source, error) from None


def _stated(sample: Element) -> Iterator[tuple[str, Element, str, str]]:
    """A field with its element, text and unit."""
    kind = "analyzeAs" if text_of(sample, "analyzeAs") else "sampleType"
    for name, field in {kind: "type", "sampleAmount": "amount", **_ADDED}.items():
        for each in every(sample, name):
            yield field, each, each.text, each.attributes.get("units", "")
    for each in every(sample, "calibration"):
        yield "level", each, each.attributes.get("level", each.text), ""
    for each in every(sample, "userDefVariables", "userDefVariable"):
        if added := _ADDED.get(usual_name(text_of(each, "Name"))):
            unit = each.attributes.get("units") or text_of(each, "units")
            yield added, each, text_of(each, "value"), unit


def _factor(element: Element, notation: Notation) -> float:
    factor = read_value(element, "multipliers", notation, element.text)
    if factor is None or factor <= 0:
        raise fault(element, f"needs a number above 0, not {element.text!r:.40}")
    return float(factor)


def _custom(sample: Element, notation: Notation) -> dict[str, float | str]:
    custom: dict[str, float | str] = {key: text_of(sample, name) for name, key in _KEPT.items()}
    custom["description"] = text_of(sample, "Description")[:LONGEST_TEXT]
    custom[SAMPLE_ID] = sample.attributes.get("id", "")
    for amount in every(sample, "sampleAmount"):
        custom["amount_unit"] = amount.attributes.get("units", "")
    for source, key, value in _named_values(sample, notation):
        if not text_of(source, "Name"):
            raise fault(source, "needs a <name>")
        if custom.get(key, "") not in ("", value):
            raise fault(source, f"{text_of(source, 'Name')!r:.60} is given twice")
        custom[key] = value
    return {key: value for key, value in custom.items() if value != ""}


def _named_values(sample: Element, notation: Notation) -> Iterator[tuple[Element, str, Any]]:
    for each in every(sample, "userDefVariables", "userDefVariable"):
        name, text = text_of(each, "Name"), text_of(each, "value")
        if usual_name(name) not in _ADDED:
            is_number = is_plain_number(text)
            yield each, name, read_value(each, "dilution", notation, text) if is_number else text
    for kind in ("requiredResults", "optionalResults"):
        for each in every(sample, kind, "result"):
            yield each, RESULT_ID + text_of(each, "Name"), each.attributes.get("limsresultid", "")


def unheeded(sample: Element) -> Iterator[tuple[Element, str]]:
    """What the sample asks for and does not get."""
    for each in every(sample, "calibration"):
        if "type" in each.attributes:
            yield each, "the method, not the type here, says how standards recalibrate"
    for kind in ("requiredResults", "optionalResults"):
        for each in every(sample, kind, "resultTable"):
            yield each, "result tables are not filled in; every compound is exported as a result"
    for each in every(sample, "Description"):
        if len(each.text) > LONGEST_TEXT:
            yield each, f"only a description's first {LONGEST_TEXT} characters are kept"
