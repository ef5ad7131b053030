"""A DATAQ unit's settings, and the words that they make of its inputs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import NDArray

from chromd.simulators.adc_inputs import Inputs

DIVIDEND = 60_000_000
_DIGITAL = 8
# A decimated block is reduced from at most this many of its conversions.
_MAX_CONVERSIONS = 16
_FILTERS: tuple[Callable[..., NDArray[np.float64]], ...] = (
    partial(np.take, indices=-1),
    np.mean,
    np.max,
    np.min,
)


@dataclass
class Scanner:
    model: str
    slist_shortens: bool = True
    codes: list[int] = field(default_factory=lambda: [0])
    filters: list[int] = field(default_factory=lambda: [0] * 8)
    numbers: dict[str, int] = field(
        default_factory=lambda: {"encode": 0, "ps": 0, "srate": 60000, "dec": 1, "deca": 1}
    )

    @property
    def period_s(self) -> float:
        return self.numbers["srate"] * self._decimation / DIVIDEND

    @property
    def packet_bytes(self) -> int:
        return 1 if self.numbers["encode"] else 16 << self.numbers["ps"]

    @property
    def _decimation(self) -> int:
        return self.numbers["dec"] * self.numbers["deca"]

    def set(self, name: str, arguments: list[str]) -> bool:
        """Obey a command. False if this model does not know it, or an argument is bad."""
        if name == "filter" and arguments[:1] == ["*"]:
            return all(self.set(name, [str(code), *arguments[1:]]) for code in range(8))
        if not all(word.isascii() and word.isdigit() and len(word) < 10 for word in arguments):
            return False
        match name, [int(word) for word in arguments]:
            case "slist", [position, code]:
                return self._list(position, code)
            case "filter", [code, mode] if self.model == "2108" and code < 8 and mode < 4:
                self.filters[code] = mode
            case _, [number] if number in self._allowed(name):
                self.numbers[name] = number
            case _:
                return False
        return True

    def scan(self, inputs: Inputs, start_s: float, first: int, stop: int) -> bytes:
        """Scans ``first`` up to ``stop`` of a stream that began at ``start_s``."""
        words = self._words(inputs, start_s + np.arange(first, stop) * self.period_s)
        if not self.numbers["encode"]:
            return words.astype("<i2").tobytes()
        return "".join(",".join(map(self._text, self.codes, row)) + "\r" for row in words).encode()

    def _allowed(self, name: str) -> range:
        allowed = {"encode": range(2), "ps": range(8), "srate": range(375, 65536)}
        if self.model == "2108":
            allowed |= {"dec": range(1, 513), "deca": range(1, 40001)}
        return allowed.get(name, range(0))

    def _list(self, position: int, code: int) -> bool:
        if position > len(self.codes) or code > (3 if self.model == "1100" else 10):
            return False
        if code in self.codes[:position]:
            return False
        kept = [] if position == 0 and self.slist_shortens else self.codes[position + 1 :]
        self.codes = [*self.codes[:position], code, *kept]
        return True

    def _words(self, inputs: Inputs, starts_s: NDArray[np.float64]) -> NDArray[np.int64]:
        count = min(self._decimation, _MAX_CONVERSIONS)
        last_s = self.period_s * (1 - 1 / self._decimation)
        times_s = starts_s[:, None] + np.linspace(0, last_s, count)
        analog = [code for code in self.codes if code < _DIGITAL]
        volts = inputs.volts(times_s.ravel(), max(analog, default=0) + 1)
        counts = (volts * 3276.8).clip(-32768, 32767).reshape(starts_s.size, count, -1)
        levels = inputs.source.digital(times_s[:, -1]).astype(np.int64)
        # Nothing is wired to the frequency and counter inputs, whose words stay 0.
        words = np.zeros((starts_s.size, len(self.codes)), np.int64)
        step = 1 if self.model == "2108" else 16
        for position, code in enumerate(self.codes):
            if code < _DIGITAL:
                reduced = _FILTERS[self.filters[code]](counts[:, :, code], axis=1)
                words[:, position] = np.minimum(np.rint(reduced / step) * step, 32768 - step)
            elif code == _DIGITAL:
                words[:, position] = (levels & 0x7F) << 8 | ~levels & 3
        if self.model == "1100":
            words[:, 0] |= levels & 3
        return words

    @staticmethod
    def _text(code: int, word: int) -> str:
        return f"{word / 3276.8:.4f}" if code < _DIGITAL else str(word >> 8)
