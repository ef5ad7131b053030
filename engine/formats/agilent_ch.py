"""Reading Agilent ``.ch`` files, each of which holds one channel."""

from __future__ import annotations

import math
import struct
from dataclasses import dataclass

import numpy as np

from chromd.engine.errors import InputError
from chromd.engine.formats.contents import Contents
from chromd.engine.formats.dates import parse_date
from chromd.engine.signals import Floats, Signal

UNNAMED = "signal"
# Packed samples are decoded one by one; this is a day at 200 Hz.
LARGEST_PACKED_BYTES = 2**26
_DAMAGED = "the Agilent channel is damaged or cut short; copy it again"
_BLOCK_BYTES = 512
_FIRST_BLOCK_AT = 264
_TIMES_AT = 282
_RECORD_MARK = 0x10
# Each announces a whole value in place of a difference.
_WHOLE_32 = -0x8000
_WHOLE_48 = 0x7FFF
# No detector counts this high, but pairs of single-precision numbers read as double do.
_HIGHEST_COUNT = 1e15


@dataclass(frozen=True)
class _Header:
    """Where a header keeps each field."""

    size: int
    encoding: str
    sample: int
    date: int
    rate: int
    unit: int
    name: int
    scaling: int

    def text(self, data: bytes, at: int) -> str:
        length = data[at] * (1 if self.encoding == "latin-1" else 2)
        raw = data[at + 1 : at + 1 + length]
        return raw.decode(self.encoding, "replace").partition("\0")[0].strip()


_NARROW = _Header(1024, "latin-1", sample=24, date=178, rate=530, unit=580, name=596, scaling=636)
_WIDE = _Header(
    6144, "utf-16-le", sample=858, date=2391, rate=4122, unit=4172, name=4213, scaling=4724
)
_HEADERS = {30: _NARROW, 81: _NARROW, 130: _WIDE, 179: _WIDE, 181: _WIDE}


@dataclass(frozen=True)
class _Count:
    """The number of samples that the header's times and rate imply; most files state no other."""

    expected: float | None
    fewer_by: float

    def allows(self, count: int) -> bool:
        return self.expected is None or count > self.expected - self.fewer_by

    def matches(self, count: int) -> bool:
        return self.expected is not None and abs(count - self.expected) < self.fewer_by + 1


def is_channel(data: bytes) -> bool:
    """Whether the bytes begin with a version number as Agilent writes it."""
    return data[:1] in (b"\1", b"\2", b"\3") and data[1 : 1 + data[0]].isdigit()


def read_channel(data: bytes, stated_count: int | None = None) -> Contents:
    """Read the channel, which must have ``stated_count`` samples if that is known."""
    version = int(data[1 : 1 + data[0]])
    header = _header(data, version)
    first_ms, last_ms = struct.unpack_from(
        ">ii" if version in (30, 130) else ">ff", data, _TIMES_AT
    )
    intercept, slope = struct.unpack_from(">dd", data, header.scaling)
    start = (struct.unpack_from(">i", data, _FIRST_BLOCK_AT)[0] - 1) * _BLOCK_BYTES
    finite = math.isfinite(first_ms + last_ms + intercept + slope)
    if not finite or not slope or start < header.size:
        raise InputError(_DAMAGED)
    count = _Count(stated_count, 0.5)
    if not stated_count:
        count = _implied_count(data, version, (last_ms - first_ms) / 1000)
    counts = _samples(data[start:], version, count)
    if not counts.size:
        raise InputError("the Agilent channel holds no samples; was the run cut short?")
    warnings = []
    if version not in (30, 130) and not count.matches(counts.size):
        warnings.append("the channel's header does not confirm its number of samples")
    with np.errstate(all="ignore"):
        values = counts * slope + intercept
    time_min = np.linspace(first_ms, last_ms, counts.size) / 60_000
    name, unit = header.text(data, header.name), header.text(data, header.unit)
    return Contents(
        [Signal(name or UNNAMED, unit, time_min, values)],
        warnings,
        header.text(data, header.sample) or None,
        parse_date(header.text(data, header.date)),
    )


def _header(data: bytes, version: int) -> _Header:
    if len(data) < _NARROW.size:
        raise InputError(_DAMAGED)
    if version not in _HEADERS:
        raise InputError(
            f"this Agilent file is of version {version}, such as spectra, which cannot be read; "
            "give a .ch file, or export the signal as ANDI"
        )
    if len(data) < _HEADERS[version].size:
        raise InputError(_DAMAGED)
    return _HEADERS[version]


def _implied_count(data: bytes, version: int, span_s: float) -> _Count:
    seconds, samples = struct.unpack_from(">HH", data, _HEADERS[version].rate)
    if not seconds or not samples:
        return _Count(None, 0)
    expected = span_s * samples / seconds + 1
    # A rate that is no round number has been rounded to 16 bits.
    rounding = expected / samples if samples * 16 % seconds else 0.0
    # Version 81 may end its span one step after its last sample.
    return _Count(expected, (1.5 if version == 81 else 0.95) + rounding)


def _samples(body: bytes, version: int, count: _Count) -> Floats:
    if version == 179:
        samples = _plain(body, count)
    elif len(body) > LARGEST_PACKED_BYTES:
        raise InputError(f"larger than the limit of {LARGEST_PACKED_BYTES >> 20} MiB for a channel")
    else:
        words = np.frombuffer(body, ">i2", len(body) // 2).astype(np.int16).data
        try:
            if version in (30, 130):
                return _differences(words)
            samples = _second_differences(words)
        except IndexError:
            raise InputError(_DAMAGED) from None
        if version == 181 and body.endswith(b"\0\0") and count.allows(samples.size - 1):
            samples = samples[:-1]  # The closing word is no sample.
    if len(body) % 2 or not count.allows(samples.size):
        raise InputError(_DAMAGED)
    return samples


def _plain(body: bytes, count: _Count) -> Floats:
    doubles = np.frombuffer(body, "<f8", len(body) // 8)
    with np.errstate(invalid="ignore"):
        plausible = bool((np.abs(doubles) < _HIGHEST_COUNT).all())
        if plausible and not len(body) % 8:
            return doubles
        if not plausible and not len(body) % 4 and count.matches(len(body) // 4):
            return np.frombuffer(body, "<f4").astype(np.float64)
    raise InputError(_DAMAGED)


def _differences(words: memoryview) -> Floats:
    """Records of up to 255 samples, each a step from the last, until a word of zero."""
    samples, value, at = [], 0, 0
    while head := words[at]:
        if head >> 8 != _RECORD_MARK:
            raise InputError(_DAMAGED)
        at += 1
        for _ in range(head & 0xFF):
            if words[at] == _WHOLE_32:
                value, at = words[at + 1] << 16 | words[at + 2] & 0xFFFF, at + 3
            else:
                value, at = value + words[at], at + 1
            samples.append(value)
    if any(words[at:]):
        raise InputError(_DAMAGED)
    return np.array(samples, dtype=np.float64)


def _second_differences(words: memoryview) -> Floats:
    """Each word changes the step from one sample to the next."""
    samples, value, step, at = [], 0, 0, 0
    while at < len(words):
        if words[at] == _WHOLE_48:
            value = words[at + 1] << 32 | (words[at + 2] & 0xFFFF) << 16 | words[at + 3] & 0xFFFF
            step, at = 0, at + 4
        else:
            step += words[at]
            value, at = value + step, at + 1
        samples.append(value)
    return np.array(samples, dtype=np.float64)
