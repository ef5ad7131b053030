"""Agilent's containers of channels: ChemStation's ``.D`` folders and OpenLab's ``.dx`` files."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

from chromd.engine.errors import InputError
from chromd.engine.formats.agilent_ch import UNNAMED, is_channel, read_channel
from chromd.engine.formats.contents import Contents, named_apart
from chromd.engine.formats.dates import parse_date
from chromd.engine.signals import Signal
from chromd.engine.tables.archive import Archive, parse_xml

MANIFEST = "injection.acmd"
MOST_CHANNELS = 64
_CHANNEL_ENCODING = re.compile(r"/Signal\d+$")


def channel_files(folder: Path) -> list[Path]:
    """The folder's own ``.ch`` files, by name."""
    files = (p for p in folder.iterdir() if p.suffix.lower() == ".ch" and p.name[0] != ".")
    return sorted(filter(Path.is_file, files), key=lambda path: path.name.lower())


def read_folder(folder: Path, read_bytes: Callable[[Path], bytes]) -> Contents:
    """Read every channel of a ``.D`` folder. One that is damaged fails the whole."""
    files = channel_files(folder)
    if not files:
        raise InputError("this folder holds no .ch file; give a file, or an Agilent .D folder")
    if len(files) > MOST_CHANNELS:
        raise InputError(f"more than {MOST_CHANNELS} .ch files, the limit; give them one by one")
    parts, signals, warnings = [], [], []
    for path in files:
        part = _channel(path.name, read_bytes(path))
        [signal] = part.signals
        parts.append(part)
        signals.append(replace(signal, name=path.stem) if signal.name == UNNAMED else signal)
        warnings += [f"{path.name}: {warning}" for warning in part.warnings]
    return replace(parts[0], signals=named_apart(signals), warnings=warnings)


def read_dx(archive: Archive) -> Contents:
    """Read the detector channels in order of their IDs, without spectra or instrument traces."""
    manifest = parse_xml(archive.read(MANIFEST))
    entries = [
        entry
        for entry in manifest.iterfind(".//Signals/Signal")
        if _CHANNEL_ENCODING.search(_field(entry, "Encoding"))
    ]
    by_member = {f"{_field(entry, 'TraceId')}.ch".lower(): entry for entry in entries}
    signals = [
        _dx_signal(archive.read(member), by_member.pop(member.lower()))
        for member in sorted(archive.names)
        if member.lower() in by_member
    ]
    absent = ", ".join(repr(_name(entry)) for entry in by_member.values())
    warnings = [f"the file lists channels that it does not hold: {absent}"] if absent else []
    if not signals:
        raise InputError("the .dx file holds no detector channel; export a signal from OpenLab")
    sample = _field(manifest, ".//SampleName") or None
    injected = parse_date(_field(manifest, ".//RunDateTime"))
    return Contents(named_apart(signals), warnings, sample, injected)


def _name(entry: Element) -> str:
    return _field(entry, "Description") or _field(entry, "ChannelName")


def _dx_signal(data: bytes, entry: Element) -> Signal:
    name = _name(entry)
    stated = _field(entry, "NumberOfValues")
    count = int(stated) if re.fullmatch("[0-9]{1,12}", stated) else None
    [signal] = _channel(repr(name), data, count).signals
    return replace(signal, name=name or signal.name, unit=signal.unit or _field(entry, "Units"))


def _channel(label: str, data: bytes, count: int | None = None) -> Contents:
    try:
        if not is_channel(data):
            raise InputError("this is not an Agilent channel, or is damaged; copy it again")
        return read_channel(data, count)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def _field(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()
