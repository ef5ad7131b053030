"""The T7's terminals, its converter and the calibration in its flash."""

from __future__ import annotations

import struct

import numpy as np
from numpy.typing import NDArray

from chromd.simulators.adc_inputs import Inputs
from chromd.simulators.labjack import registers as reg
from chromd.simulators.source import Floats

_CALIBRATION_AT = 0x3C4000
_NOMINAL = (0.000315805780, -0.000315805800, 33523.0)


class Converter:
    def __init__(
        self, inputs: Inputs, registers: dict[int, reg.Register], gain_error: float
    ) -> None:
        self.inputs = inputs
        self.outputs: dict[int, bool] = {}
        self._registers = registers
        up, down, centre = _NOMINAL
        gains = {span: span / 10 * (1 + gain_error) for span in reg.RANGES_V}
        self._sets = {span: (up * gain, down * gain, centre) for span, gain in gains.items()}
        floats = [x for up, down, mid in self._sets.values() for x in (up, down, mid, down * mid)]
        self._flash = struct.pack(">41f", *floats, *floats, *[0.0] * 9)

    def flash(self, address: int, size: int) -> bytes:
        """Flash is erased, but for the calibration."""
        offsets = range(address - _CALIBRATION_AT, address - _CALIBRATION_AT + size)
        return bytes(self._flash[at] if 0 <= at < len(self._flash) else 0xFF for at in offsets)

    def volts(self, number: int, time_s: Floats) -> Floats:
        """What an input measures, which ends where the converter's counts do."""
        negative = int(self._registers[reg.NEGATIVE + number].value)
        single = negative == reg.SINGLE_ENDED
        wired = self.inputs.volts(time_s, number + (1 if single else 2))
        volts = wired[:, number] if single else wired[:, number] - wired[:, negative]
        up, down, centre = self._set(number)
        return volts.clip(centre * down, (65535 - centre) * up)

    def levels(self, time_s: Floats) -> NDArray[np.uint16]:
        """FIO0 to FIO7 as bits."""
        driven = sum(1 << line for line in self.outputs)
        high = sum(level << line for line, level in self.outputs.items())
        return (self.inputs.source.digital(time_s) & (0xFF ^ driven) | high).astype(np.uint16)

    def counts(self, address: int, time_s: Floats) -> NDArray[np.uint16]:
        """The stream's samples for one entry of the scan list."""
        if address == reg.FIO_STATE:
            return self.levels(time_s)
        if address >= reg.FIO:
            return (self.levels(time_s) >> address - reg.FIO & 1).astype(np.uint16)
        volts = self.volts(address // 2, time_s)
        up, down, centre = self._set(address // 2)
        return np.rint(centre + volts / np.where(volts >= 0, up, -down)).astype(np.uint16)

    def _set(self, number: int) -> tuple[float, float, float]:
        return self._sets[self._registers[reg.RANGE + 2 * number].value or 10.0]
