"""Stream packets, and the volts that their counts stand for."""

from __future__ import annotations

import struct
from collections import deque

import numpy as np
from numpy.typing import NDArray

from chromd.drivers.interface import Condition, Event, Floats
from chromd.drivers.labjack.settings import RANGES_V, LabjackSettings
from chromd.drivers.scans import BrokenStreamError, Scans

NOMINAL = np.array(
    [(0.000315805780 * span / 10, -0.000315805800 * span / 10, 33523) for span in RANGES_V]
)
"""For each range: the positive slope, the negative slope and the centre."""

_HEADER = struct.Struct(">HHH3s3xHH")
_SIGNATURE = bytes([1, 76, 16])
_DROPPING, _RECOVERED = 2940, 2941
_OVERFLOW = "the device's buffer overflowed"
_ENDINGS = {
    2942: "scans overlap (lower rate_hz, resolution or settling_us)",
    2943: f"{_OVERFLOW} for too long to count",
    2944: "the device ended the stream",
    2945: _OVERFLOW,
}


class Packets:
    """Stages the scans of one stream, with the gaps that its counters show."""

    def __init__(
        self, settings: LabjackSettings, calibration: Floats, scans: Scans, events: deque[Event]
    ) -> None:
        self._settings = settings
        self._scans = scans
        self._events = events
        self._spans = np.array([channel.range_v for channel in settings.channels])
        self._sets = calibration[[RANGES_V.index(span) for span in self._spans]].T
        self._dropping = False
        self.reset()

    def reset(self) -> None:
        """A new stream begins."""
        self._data = b""
        self._sound: list[bytes] = []
        self._transaction: int | None = None
        self._packet_scans = 0

    def feed(self, data: bytes) -> None:
        """A packet is used once it is whole, and what follows it is nothing or a sound header."""
        data, at = self._data + data, 0
        try:
            while len(data) - at >= _HEADER.size:
                end = at + self._size(data, at)
                if end != len(data):
                    if len(data) - end < _HEADER.size:
                        break
                    self._size(data, end)
                self._accept(data[at:end])
                at = end
            self._data = data[at:]
        except BrokenStreamError:
            self._data = b""
            raise
        finally:
            self._flush()

    def _size(self, data: bytes, at: int) -> int:
        _, protocol, length, signature, _, _ = _HEADER.unpack_from(data, at)
        whole_scans = 10 <= length <= 1034 and (length - 10) % (2 * self._settings.width) == 0
        if protocol or signature != _SIGNATURE or not whole_scans:
            raise BrokenStreamError("bytes were lost")
        return 6 + int(length)

    def _accept(self, packet: bytes) -> None:
        transaction, _, _, _, status, skipped = _HEADER.unpack_from(packet)
        if status not in (0, _DROPPING, _RECOVERED):
            raise BrokenStreamError(_ENDINGS.get(status, f"stream error {status}"))
        samples = packet[_HEADER.size :]
        self._packet_scans = max(self._packet_scans, len(samples) // (2 * self._settings.width))
        self._count(transaction)
        if self._dropping != (status == _DROPPING):
            self._dropping = not self._dropping
            message = "the device's buffer is full; lower rate_hz or check the network"
            self._events.append(Condition("overflow", message if self._dropping else None))
        if status == _RECOVERED:
            self._recover(samples, skipped)
        else:
            self._sound.append(samples)

    def _count(self, transaction: int) -> None:
        last, self._transaction = self._transaction, transaction
        if last is None or not (lost := (transaction - last - 1) % 65536):
            return
        # The packet that tells how many scans an overflow cost may be among the lost ones.
        if lost >= 32768 or self._dropping:
            raise BrokenStreamError("packets were lost")
        self._flush()
        self._scans.skip(lost * self._packet_scans, "packets were lost")

    def _recover(self, samples: bytes, skipped: int) -> None:
        """The gap is at the separator scan, or before the packet if that has none."""
        size = 2 * self._settings.width
        separators = np.flatnonzero((self._counts(samples) == 0xFFFF).all(axis=1))
        if separators.size:
            at = int(separators[0]) * size
            self._sound.append(samples[:at])
            samples = samples[at + size :]
            skipped = max(skipped + (not self._settings.separator_is_counted), 1)
        self._flush()
        self._scans.skip(skipped, _OVERFLOW)
        self._sound.append(samples)

    def _flush(self) -> None:
        scans, self._sound = self._counts(b"".join(self._sound)), []
        counts = scans[:, : len(self._spans)]
        up, down, centre = self._sets
        volts = (counts - centre) * np.where(counts >= centre, up, -down)
        volts[(np.abs(volts) > self._spans) | (counts == 0) | (counts == 0xFFFF)] = np.nan
        self._scans.add(volts, scans[:, -1].astype(np.uint16))

    def _counts(self, samples: bytes) -> NDArray[np.uint16]:
        return np.frombuffer(samples, ">u2").reshape(-1, self._settings.width)
