"""A Keysight Truevolt multimeter: 34460A, 34461A, 34465A or 34470A."""

from __future__ import annotations

from typing import Any

import numpy as np

from chromd.simulators.scpi_meter import Meter
from chromd.simulators.scpi_syntax import Choice, Number, ScpiError, Switch, is_word, real
from chromd.simulators.source import Floats, Source

_MEMORY = {"34460A": 1_000, "34461A": 10_000, "34465A": 50_000, "34470A": 50_000}
_FIRMWARE = "A.02.16-02.40-02.16-00.51-03-01"
_TIMER = Number(1, 20e-6, 3600)
_TIMER_BIT, _OVERFLOW_BIT = 4, 16384
_NO_DATA = "+9.91000000E+37"
# Assumed: what a reading takes beyond its integration, and how far it strays without a timer.
_OVERHEAD_S = 1e-4


class TruevoltDevice(Meter):
    """Measures the source's first input.

    Args:
        speed: How much faster than real time the meter's clock runs.
        memory: Readings that it holds. Default: the model's own, without the MEM option.
    """

    def __init__(
        self,
        source: Source | None = None,
        *,
        speed: float = 1.0,
        model: str = "34465A",
        mains_hz: int = 50,
        memory: int | None = None,
    ) -> None:
        if model not in _MEMORY:
            raise ValueError(f"the model must be one of {', '.join(_MEMORY)}, not {model!r}")
        identity = f"Keysight Technologies,{model},MY00000001,{_FIRMWARE}"
        super().__init__(identity, source, speed, mains_hz, memory or _MEMORY[model])
        has_timer = model in ("34465A", "34470A")
        most = 1e9 if has_timer else 1e6
        self.setting("TRIGger:COUNt", "triggers", Number(1, 1, most, endless=True))
        self.setting("SAMPle:COUNt", "samples", Number(1, 1, most, whole=True))
        self.setting("TRIGger:SLOPe", "slope", Choice("NEGative", "POSitive"))
        self.setting("[SENSe:]VOLTage[:DC]:ZERO:AUTO", "autozero", Switch(True, once=True))
        self.setting("[SENSe:]VOLTage[:DC]:IMPedance:AUTO", "impedance", Switch(False))
        self.setting("[SENSe:]VOLTage[:DC]:RANGe:AUTO", "VOLT autorange", Switch(True, once=True))
        self.add_register("STATus:OPERation", self.operation)
        self.command("ABORt", self.abort)
        self.command("R?", self._read_and_erase)
        self.command("DATA:REMove?", self._remove)
        self.command("DATA:LAST?", self._last)
        self.command("FORMat[:DATA]", self._format)
        self.command("FORMat[:DATA]?", lambda: "ASC,9")
        self.command("SYSTem:LFRequency?", lambda: f"{mains_hz:+d}")
        self.command("SYSTem:VERSion?", lambda: "1994.0")
        self.command("SYSTem:LOCal", lambda: None)
        options = "MEM" if (memory or 0) > _MEMORY["34470A"] else ""
        self.command("*OPT?", lambda: options or "0")
        self.command("SYSTem:LICense:CATalog?", lambda: f'"{options}"')
        if has_timer:
            self._add_timer()

    def reading_s(self) -> float:
        if self.values.get("by aperture"):
            return float(self.values["aperture"] * (1 + self.values["autozero"]) + _OVERHEAD_S)
        return super().reading_s() + _OVERHEAD_S

    def period_s(self) -> float:
        if self._timed:
            return max(float(self.values["timer"]), self.reading_s())
        return super().period_s()

    def start_times_s(self, index: Floats) -> Floats:
        unevenness_s = 0.0 if self._timed else _OVERHEAD_S
        late_s: Floats = unevenness_s * np.sin(index) ** 2
        return super().start_times_s(index) + late_s

    def change(self, key: str, value: Any) -> None:
        if key == "triggers" and np.isfinite(value):
            value = round(value)
        super().change(key, value)
        if key in ("aperture", "VOLT nplc") and "by aperture" in self.values:
            self.values["by aperture"] = key == "aperture"

    def initiate(self) -> None:
        super().initiate()
        if self._timed and self.values["timer"] < round(self.reading_s(), 6):
            self.questionable.raise_bits(_TIMER_BIT)

    @property
    def _timed(self) -> bool:
        return self.values.get("pacing") == "TIM"

    def _add_timer(self) -> None:
        cycles = Number.among(10, 0.02, 0.06, 0.2, 1, 10, 100)
        self.setting("[SENSe:]VOLTage[:DC]:NPLCycles", "VOLT nplc", cycles)
        self.setting("SAMPle:SOURce", "pacing", Choice("IMMediate", "TIMer"))
        self.setting("SAMPle:TIMer", "timer", _TIMER)
        self.command("SAMPle:TIMer", lambda text: self.change("timer", self._interval_s(text)))
        self.command("SAMPle:TIMer?", self._ask_timer)
        self.setting("SAMPle:COUNt:PRETrigger", "pretrigger", Number(0, 0, 0, whole=True))
        self.setting("TRIGger:LEVel", "level", Number(0, -1000, 1000))
        self.setting("[SENSe:]VOLTage[:DC]:APERture", "aperture", Number(0.1, 2e-4, 1))
        self.setting("[SENSe:]VOLTage[:DC]:APERture:ENABled", "by aperture", Switch(False))

    def _interval_s(self, text: str) -> float:
        return round(self.reading_s() if is_word(text, "MINimum") else _TIMER.parse(text), 6)

    def _ask_timer(self, limit: str | None = None) -> str:
        return real(self.values["timer"] if limit is None else self._interval_s(limit))

    def _format(self, kind: str, digits: str = "9") -> None:
        if not is_word(kind, "ASCii") or digits != "9":
            raise ScpiError(-224)

    def _last(self) -> str:
        return f"{real(self.memory[-1]) if self.memory else _NO_DATA} VDC"

    def _erase(self, count: int) -> str:
        # Of the plausible behaviours, this is the one that hides an overflow from a client best.
        self.questionable.condition &= ~_OVERFLOW_BIT
        return self.listed([self.memory.popleft() for _ in range(count)])

    def _read_and_erase(self, most: str = "MAX") -> str:
        wanted = int(Number(2e6, 1, 2e6, whole=True).parse(most))
        readings = self._erase(min(wanted, len(self.memory)))
        return f"#{len(str(len(readings)))}{len(readings)}{readings}"

    async def _remove(self, count: str, wait: str | None = None) -> str:
        wanted = int(Number(1, 1, self.memory.maxlen or 1, whole=True).parse(count))
        if wait is not None:
            Choice("WAIT").parse(wait)
            while self.armed and len(self.memory) < wanted:
                await self.next_reading()
        if len(self.memory) < wanted:
            raise ScpiError(-222)
        return self._erase(wanted)
