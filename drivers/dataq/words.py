"""The stream of bare words: where it can be trusted, and what it means."""

from __future__ import annotations

import numpy as np

from chromd.drivers.averaging import Levels
from chromd.drivers.interface import Floats
from chromd.drivers.scans import BrokenStreamError

_OVERFLOW = b"stop 01"
_LOST = "bytes were lost"
# The stream is broken when so many reads in a row end at the same place inside a packet,
_SAME_ENDS = 3
# or when so many end anywhere inside one.
_ANY_ENDS = 50
# Shifted by a byte, one count of noise reads as 256. This many scans are enough to show it.
_WITNESS_SCANS, _ROUGH, _SMOOTHER = 17, 200, 32
_RAIL_16_BITS, _RAIL_12_BITS = 32767, 32752


class Words:
    """Holds bytes until the stream pauses between two packets, which shows that none is lost."""

    def __init__(self, model: str, inputs: int, *, port: bool, checked: bool) -> None:
        self._model = model
        self._inputs = inputs
        self._port = port
        self._checked = checked
        self.scan_bytes = 2 * (inputs + port)
        self.packet_bytes = 16
        self.reset()

    def reset(self) -> None:
        """A new stream begins."""
        self.held = bytearray()
        self._part_scan = self._recent = b""
        self._ends: list[int] = []

    @property
    def between_packets(self) -> bool:
        return not self._checked or len(self.held) % self.packet_bytes == 0

    def cut_at_overflow(self) -> bool:
        """Whether the unit has reported an overflow. The report is removed."""
        at = self.held.find(_OVERFLOW)
        if at >= 0:
            del self.held[at:]
        return at >= 0

    def take(self) -> tuple[Floats, Levels]:
        """Volts and levels of the scans that are sound. Call it when no more input waits."""
        if not self.between_packets:
            self._doubt()
            return self._decode(b"")
        self._ends.clear()
        data, self.held = self._part_scan + self.held, bytearray()
        whole = len(data) - len(data) % self.scan_bytes
        data, self._part_scan = data[:whole], data[whole:]
        size = _WITNESS_SCANS * self.scan_bytes
        self._recent = (self._recent + data[-size:])[-size:]
        if self._checked and len(self._recent) == size and self._is_shifted():
            raise BrokenStreamError(_LOST)
        return self._decode(data)

    def _doubt(self) -> None:
        self._ends.append(len(self.held) % self.packet_bytes)
        stuck = self._ends[-_SAME_ENDS:] == self._ends[-1:] * _SAME_ENDS
        if stuck or len(self._ends) >= _ANY_ENDS:
            raise BrokenStreamError(_LOST)

    def _is_shifted(self) -> bool:
        """Whether the latest words are wild, and would be calm if read one byte further on."""
        as_read = self._roughness(self._recent)
        shifted = self._recent[1 : 1 - self.scan_bytes]
        return as_read >= _ROUGH and as_read >= _SMOOTHER * self._roughness(shifted)

    def _roughness(self, data: bytes) -> float:
        scans = np.frombuffer(data, "<i2").reshape(-1, self.scan_bytes // 2).astype(int)
        steps = np.sort(np.abs(np.diff(scans, axis=0)).sum(axis=1))
        return float(steps[len(steps) // 2])

    def _decode(self, data: bytes) -> tuple[Floats, Levels]:
        words = np.frombuffer(data, "<i2").reshape(-1, self.scan_bytes // 2)
        counts, rail = words[:, : self._inputs], _RAIL_16_BITS
        levels = words[:, -1] >> 8 & 0x7F if self._port else np.zeros(len(words))
        if self._model == "1110":
            counts, rail = counts & ~15, _RAIL_12_BITS
        elif self._model == "1100":
            # The lines that this model lacks read as open.
            counts, rail, levels = counts.copy(), _RAIL_12_BITS, words[:, 0] & 3 | 0x7C
            counts[:, 0] &= ~3
        volts = counts * (10 / 32768)
        volts[(counts >= rail) | (counts == -32768)] = np.nan
        return volts, levels.astype(np.uint16)
