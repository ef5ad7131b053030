"""Importing the integration events in ChemStation's ``da.macaml`` as a method."""

from __future__ import annotations

import logging
import re
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from pydantic import ValidationError

from chromd.engine.errors import InputError
from chromd.engine.formats.exports import opening
from chromd.engine.integration.settings import IntegrationSettings, TimedEvent
from chromd.engine.settings import read_settings_text
from chromd.engine.tables.archive import parse_xml
from chromd.engine.tables.numbers import parse_number

log = logging.getLogger(__name__)

_GC_DETECTORS = ("FID", "TCD", "ECD", "UECD", "NPD", "FPD", "SCD", "NCD", "AED")
_INITIAL_KEYS = {"peak_width": "peak_width_min", "tangent_skim_mode": "skim_mode"}
# ChemStation's other spellings of events and values.
_SYNONYMS = {
    "threshold": "slope_sensitivity",
    "area%_reject": "area_percent_reject",
    "tail_peak_skim_height_ratio": "tail_skim_height_ratio",
    "front_peak_skim_height_ratio": "front_skim_height_ratio",
    "integrator": "integration",
    "baseline_all_valleys": "baseline_at_valleys",
    "baseline_back": "baseline_backwards",
    "negative_peaks": "negative_peak",
    "solvent_peak": "solvent_peak_slope",
    "max_area": "maximum_area",
    "max_height": "maximum_height",
    "classical_no_penetrations": "no_penetration",
    "no_penetrations": "no_penetration",
    "tan": "tangent",
    "drop_line": "drop",
    "start_neg_area": "start_negative_area",
}


class _Event(NamedTuple):
    name: str
    value: str
    time: str


def is_macaml(path: Path) -> bool:
    """Whether the file begins as Agilent's method XML."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return "<ACAML" in opening(file.read(1024))
    except OSError:
        return False


def read_macaml(path: str | PathLike[str], signal: str | None = None) -> dict[str, Any]:
    """The method as plain data. Each event that has no counterpart is logged as a warning.

    Args:
        path: A ``da.macaml``.
        signal: Whose events to take, such as ``DAD1A``, where they differ between signals.
    """
    return parse_macaml(read_settings_text(Path(path)), str(path), signal)


def parse_macaml(text: str, source: str, signal: str | None = None) -> dict[str, Any]:
    """As :func:`read_macaml`, from the text of the file that ``source`` names."""
    try:
        tables, common = _tables(parse_xml(re.sub(r"^\s*<\?xml[^>]*>", "", text).encode()))
        scope = _choose(tables, signal)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    is_gc = (scope or _scope(signal or "")).startswith(_GC_DETECTORS)
    settings: dict[str, Any] = {"technique": "gc" if is_gc else "lc"}
    for event in tables[scope] + common:
        if timed := _timed(event):
            settings.setdefault("events", []).append(timed)
        elif initial := _initial(event):
            settings |= initial
        else:
            shown = " ".join(filter(None, event))[:120]
            log.warning("%s: the event %r has no counterpart and was left out", source, shown)
    return {"integration": settings}


def _tables(root: Element) -> tuple[dict[str, list[_Event]], list[_Event]]:
    """The events by the detector or signal they are for, and those that hold for all."""
    tables: dict[str, list[_Event]] = {}
    section = root.find(".//Section[ID='ID_INTEGRATION_SECTION']")
    if section is None:
        raise InputError("there are no integration events in it; give ChemStation's da.macaml")
    for table in section.iterfind("Section//Table"):
        scope = _scope(table.findtext("Name", "").partition("_")[2])
        tables.setdefault(scope, []).extend(_events(table))
    if not tables:
        raise InputError("there are no integration events in it; give ChemStation's da.macaml")
    return tables, [event for table in section.iterfind("Table") for event in _events(table)]


def _events(table: Element) -> list[_Event]:
    rows = (
        {cell.findtext("Name"): cell.findtext("Value", "").strip() for cell in row}
        for row in table.iterfind("Row")
    )
    return [_Event(*(row.get(key, "") for key in ("Event", "Value", "Time"))) for row in rows]


def _scope(name: str) -> str:
    """``DAD1 A, Sig=254`` and ``DAD1A`` are one signal."""
    return re.sub("[^A-Z0-9]", "", name.partition(",")[0].upper())


def _choose(tables: dict[str, list[_Event]], signal: str | None) -> str:
    """A signal's own table goes before its detector's, and that before the general one."""
    specific = [scope for scope in tables if scope]
    if signal is not None:
        fitting = [scope for scope in tables if _scope(signal).startswith(scope)]
        if fitting:
            return max(fitting, key=len)
    elif all(tables[scope] == tables[specific[0]] for scope in specific):
        return specific[0] if specific else ""
    raise InputError(
        f"it has separate events for {', '.join(specific)}; choose with "
        "`chromd convert FILE -o method.toml --signal NAME`"
    )


def _word(text: str) -> str:
    word = "_".join(re.findall("[a-z0-9%]+", text.lower().replace(" %", "%")))
    word = word.removeprefix("initial_")
    return _SYNONYMS.get(word, word)


def _number(text: str) -> float | None:
    return parse_number(text.replace(",", "."), ".")


def _value(text: str) -> float | str:
    return _word(text) if (number := _number(text)) is None else number


def _initial(event: _Event) -> dict[str, Any] | None:
    if event.time.lower() not in ("", "initial"):
        return None
    name = _word(event.name)
    setting = {_INITIAL_KEYS.get(name, name): _value(event.value)}
    try:
        IntegrationSettings.model_validate(setting)
    except ValidationError:
        return None
    return setting


def _timed(event: _Event) -> dict[str, Any] | None:
    time_min = _number(event.time)
    if time_min is None:
        return None
    name, value = _word(event.name), _value(event.value)
    if name.endswith(("_on", "_off")):
        name, _, value = name.rpartition("_")
    bare = {"time_min": time_min, "event": _word(name)}
    # An event that takes no value may be printed with a zero.
    for entry in [bare | {"value": value}, *([] if value else [bare])]:
        try:
            TimedEvent.model_validate(entry)
        except ValidationError:
            continue
        return entry
    return None
