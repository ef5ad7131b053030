"""What the HP, Agilent and Keysight multimeters share: functions, triggering and memory."""

from __future__ import annotations

import asyncio
import functools
import math
import time
from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np

from chromd.simulators.scpi import ScpiDevice
from chromd.simulators.scpi_syntax import (
    INFINITY,
    Choice,
    Number,
    ScpiError,
    Switch,
    Text,
    is_word,
    real,
)
from chromd.simulators.source import Floats, Source, TraceSource
from chromd.simulators.trace import chromatogram

_VOLTS = Number.among(10, 0.1, 1, 10, 100, 1000)
_AMPS = Number.among(1, 0.01, 0.1, 1, 3)
_OHMS = Number.among(1e3, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8)
# Only DC volts are wired to the source. The other functions can be set up, and read zero.
_FUNCTIONS = {
    "VOLT": ("VOLTage[:DC]", _VOLTS),
    "VOLT:AC": ("VOLTage:AC", _VOLTS),
    "CURR": ("CURRent[:DC]", _AMPS),
    "CURR:AC": ("CURRent:AC", _AMPS),
    "RES": ("RESistance", _OHMS),
    "FRES": ("FRESistance", _OHMS),
}
_RESOLUTION = Number(1e-5, 1e-12, 1e4)
_OVERRANGE = 1.2
_OVERLOAD_BIT, _OVERFLOW_BIT = 1, 16384
_MEASURING_BIT, _WAITING_BIT = 16, 32
_TICK_S = 0.02


class Meter(ScpiDevice):
    """Readings are worked out from the clock when a command arrives, so an idle one is free."""

    def __init__(
        self, identity: str, source: Source | None, speed: float, mains_hz: int, memory: int
    ) -> None:
        super().__init__(identity)
        if not 0 < speed < math.inf:
            raise ValueError(f"the speed must be finite and above 0, not {speed:g}")
        self.source = source or TraceSource(chromatogram())
        self.speed = speed
        self.mains_hz = mains_hz
        self.memory: deque[float] = deque(maxlen=memory)
        self.armed = False
        self._began_at: float | None = None
        self._triggered_s: float | None = None
        self._taken = 0
        self._triggers_left = 0.0
        self._overloaded = self._signal_completion = False
        self._add_functions()
        self._add_triggering()

    def trigger_externally(self) -> None:
        """An edge at the rear input."""
        self.catch_up()
        if self.armed and self._triggered_s is None and self.values["trigger"] == "EXT":
            self._trigger()

    def reading_s(self) -> float:
        """How long one reading takes."""
        return float(self.values["VOLT nplc"] / self.mains_hz * (1 + self.values["autozero"]))

    def period_s(self) -> float:
        return self.reading_s() + float(self.values["delay"])

    def start_times_s(self, index: Floats) -> Floats:
        """When those readings start, after the trigger and its delay."""
        return index * self.period_s()

    def change(self, key: str, value: Any) -> None:
        super().change(key, value)
        if key.endswith(" range"):
            self.values[key.replace("range", "autorange")] = False
        if key == "delay":
            self.values["auto delay"] = False
        if key == "auto delay" and value:
            self.values["delay"] = 0.0
        if not key.startswith("panel "):
            self._forget()

    def reset(self) -> None:
        super().reset()
        self.values["function"] = "VOLT"
        self._forget()

    def device_clear(self) -> None:
        self.catch_up()
        self.abort()

    def abort(self) -> None:
        self.armed, self._triggered_s = False, None
        self.operation.condition = 0

    def initiate(self) -> None:
        if self.armed:
            raise ScpiError(-213)
        self._forget()
        self.armed, self._overloaded = True, False
        self._triggers_left = self.values["triggers"]
        self.operation.raise_bits(_WAITING_BIT)
        if self.values["trigger"] == "IMM":
            self._trigger()

    def catch_up(self) -> None:
        if self._triggered_s is not None:
            self._measure(self._triggered_s + self.values["delay"])
        if self._signal_completion and not self.armed:
            self.standard.event |= 1
            self._signal_completion = False

    async def read(self) -> str:
        if self.values["trigger"] == "BUS":
            raise ScpiError(-214)
        self.abort()
        self.initiate()
        return await self.fetch()

    async def fetch(self) -> str:
        await self.finish()
        if not self.memory:
            raise ScpiError(-230)
        return self.listed(self.memory)

    async def finish(self) -> None:
        while self.armed:
            await self.next_reading()

    async def next_reading(self) -> None:
        await asyncio.sleep(min(self.reading_s() / self.speed, _TICK_S))
        self.catch_up()

    def listed(self, readings: Iterable[float]) -> str:
        return ",".join(map(real, readings))

    def _forget(self) -> None:
        self.abort()
        self.memory.clear()
        self.questionable.condition = 0

    def _now_s(self) -> float:
        now = time.monotonic()
        if self._began_at is None:
            self._began_at = now
            self.source.begin(now)
        return (now - self._began_at) * self.speed

    def _trigger(self) -> None:
        self._triggered_s, self._taken = self._now_s(), 0
        self.operation.condition = 0
        self.operation.raise_bits(_MEASURING_BIT)

    def _bus_trigger(self) -> None:
        if not (self.armed and self._triggered_s is None and self.values["trigger"] == "BUS"):
            raise ScpiError(-211)
        self._trigger()

    def _measure(self, first_s: float) -> None:
        # Immediate triggers follow one another without a pause.
        triggers = self._triggers_left if self.values["trigger"] == "IMM" else 1
        wanted = self.values["samples"] * triggers
        periods = (self._now_s() - first_s - self.reading_s()) / self.period_s()
        due = int(min(math.floor(periods) + 1, wanted))
        room = self.memory.maxlen or due
        if len(self.memory) + due - self._taken > room:
            self.questionable.raise_bits(_OVERFLOW_BIT)
        if due > self._taken:
            index = np.arange(max(self._taken, due - room), due, dtype=np.float64)
            self.memory.extend(self._readings(first_s + self.start_times_s(index)).tolist())
            self._taken = due
        if due == wanted:
            self.abort()
            self._triggers_left = 0 if math.isinf(triggers) else self._triggers_left - triggers
            if self._triggers_left:
                self.armed = True
                self.operation.raise_bits(_WAITING_BIT)

    def _readings(self, time_s: Floats) -> Floats:
        if self.values["function"] != "VOLT":
            return np.zeros_like(time_s)
        volts = self.source.volts(time_s)[:, 0]
        full_scale = _VOLTS.high if self.values["VOLT autorange"] else self.values["VOLT range"]
        over = ~(np.abs(volts) <= min(full_scale * _OVERRANGE, _VOLTS.high))
        if over.any() and not self._overloaded:
            self.questionable.event |= _OVERLOAD_BIT
            self._overloaded = True
        return np.where(over, np.copysign(INFINITY, volts), volts)

    def _add_functions(self) -> None:
        for name, (node, ranges) in _FUNCTIONS.items():
            self.setting(f"[SENSe:]{node}:RANGe", f"{name} range", ranges)
            self.setting(f"[SENSe:]{node}:RANGe:AUTO", f"{name} autorange", Switch(True))
            self.setting(f"[SENSe:]{node}:RESolution", f"{name} resolution", _RESOLUTION)
            if not name.endswith("AC"):
                cycles = Number.among(10, 0.02, 0.2, 1, 10, 100)
                self.setting(f"[SENSe:]{node}:NPLCycles", f"{name} nplc", cycles)
            self.command(f"CONFigure:{node}", functools.partial(self._configure, name))
            self.command(f"MEASure:{node}?", functools.partial(self._measure_once, name))
        self.values["function"] = "VOLT"
        self.command("MEASure?", functools.partial(self._measure_once, "VOLT"))
        self.command("[SENSe:]FUNCtion[:ON]", self._select)
        self.command("[SENSe:]FUNCtion[:ON]?", lambda: f'"{self.values["function"]}"')
        self.command("CONFigure?", self._configuration)
        self.command("ROUTe:TERMinals?", lambda: "FRON")
        self.command("SYSTem:BEEPer[:IMMediate]", lambda: None)
        self.command("DISPlay:TEXT:CLEar", lambda: self.change("panel text", ""))
        self.setting("SYSTem:BEEPer:STATe", "panel beeper", Switch(True))
        self.setting("DISPlay[:STATe]", "panel display", Switch(True))
        self.setting("DISPlay:TEXT[:DATA]", "panel text", Text())

    def _add_triggering(self) -> None:
        self.setting("TRIGger:SOURce", "trigger", Choice("IMMediate", "BUS", "EXTernal"))
        self.setting("TRIGger:DELay", "delay", Number(0, 0, 3600))
        self.setting("TRIGger:DELay:AUTO", "auto delay", Switch(True))
        self.command("INITiate[:IMMediate]", self.initiate)
        self.command("READ?", self.read)
        self.command("FETCh?", self.fetch)
        self.command("DATA:POINts?", lambda: f"{len(self.memory):+d}")
        self.command("*TRG", self._bus_trigger)
        self.command("*WAI", self.finish)
        self.command("*OPC?", self._completed)
        self.command("*OPC", lambda: setattr(self, "_signal_completion", True))

    async def _completed(self) -> str:
        await self.finish()
        return "1"

    def _select(self, quoted: str) -> None:
        for name, (node, _) in _FUNCTIONS.items():
            if is_word(Text().parse(quoted), node):
                self.change("function", name)
                return
        raise ScpiError(-224)

    def _configure(self, name: str, full_scale: str = "DEF", resolution: str = "DEF") -> None:
        automatic = is_word(full_scale, "DEFault") or is_word(full_scale, "AUTO")
        chosen = _FUNCTIONS[name][1].parse("DEF" if automatic else full_scale)
        self.change(f"{name} resolution", _RESOLUTION.parse(resolution))
        self.values |= {"function": name, f"{name} range": chosen, f"{name} autorange": automatic}
        presets = ("autozero", "impedance", "trigger", "triggers", "samples", "delay", "auto delay")
        for key in (*presets, "pacing", f"{name} nplc"):
            if key in self._defaults:
                self.values[key] = self._defaults[key]

    async def _measure_once(self, name: str, scale: str = "DEF", resolution: str = "DEF") -> str:
        self._configure(name, scale, resolution)
        return await self.read()

    def _configuration(self) -> str:
        name = self.values["function"]
        numbers = (real(self.values[f"{name} {key}"]) for key in ("range", "resolution"))
        return f'"{name} {",".join(numbers)}"'
