"""A Teledyne SSI Next Generation pump."""

from __future__ import annotations

import re
import time
from typing import Literal

from chromd.simulators.device import Link
from chromd.simulators.pump import Pump, Trip

# Bar in one of the unit, and the decimals of pressures in it.
_UNITS = {"psi": (0.0689475729, 0), "bar": (1.0, 1), "MPa": (10.0, 2)}
_TOP_BAR = 6000 * _UNITS["psi"][0]
_TOP_ML_MIN = 10.0
_STROKE_ML = 0.05
_UNFINISHED_S = 1.0
_NEED_SENSOR = {"MP", "PR", "UP", "LP"}


class SsiPump(Pump):
    """A 10 mL/min, 6000 psi pump.

    Args:
        unit: Of its pressures.
        decimals: Of its flow, which set the scale of ``FI``.
        clamps: Take a value out of range as the nearest in range, rather than refuse it.
        pressure_sensor: Without one, pressure commands are refused.

    Attributes:
        leak_mode: As ``LM`` sets it: 0 ignores a leak, 1 reports it, 2 also stops.
    """

    def __init__(
        self,
        speed: float = 1.0,
        *,
        unit: Literal["psi", "bar", "MPa"] = "psi",
        decimals: int = 2,
        clamps: bool = False,
        pressure_sensor: bool = True,
    ) -> None:
        super().__init__(speed, _TOP_BAR)
        self.unit, self.decimals, self.clamps = unit, decimals, clamps
        self.pressure_sensor = pressure_sensor
        self.keypad_locked = False
        self.leak_mode = 1
        self._leaking = False
        self._compensation, self._compressibility = 1000, 46
        self._trips: set[Trip] = set()
        self._pumped_ml, self._counted_at = 0.0, time.monotonic()

    @property
    def leaking(self) -> bool:
        """A fault: the leak sensor is wet."""
        return self._leaking

    @leaking.setter
    def leaking(self, leaking: bool) -> None:
        self._leaking = leaking
        if leaking and self.leak_mode == 2:
            self._trip("leak")

    async def talk(self, link: Link) -> None:
        unfinished, heard_at = b"", time.monotonic()
        while True:
            data = await link.read()
            if time.monotonic() - heard_at > _UNFINISHED_S:
                unfinished = b""
            *lines, unfinished = (unfinished + data.replace(b"\n", b"")).split(b"\r")
            unfinished, heard_at = unfinished[-64:], time.monotonic()
            for line in lines:
                if command := line.rpartition(b"#")[2]:
                    await self._handle(command, link)

    async def _answer(self, command: bytes) -> bytes:
        match = re.fullmatch(r"([A-Z]{2})([0-9]{0,5})", command.upper().decode("latin-1"))
        if not match or (match[1] in _NEED_SENSOR and not self.pressure_sensor):
            return b"Er/"
        name, digits = match.groups()
        if not digits and (fields := self._report(name)):
            return f"OK,{fields}/".encode()
        return b"OK/" if (self._set(name, int(digits)) if digits else self._do(name)) else b"Er/"

    def _report(self, name: str) -> str | None:
        flow, run = f"{self.flow_ml_min:.{self.decimals}f}", int(self.running)
        pressure = self._in_unit(self.pressure_bar if self.pressure_sensor else 0)
        upper, lower = self._in_unit(self.max_pressure_bar), self._in_unit(self.min_pressure_bar)
        stall, high, low = (int(trip in self._trips) for trip in ("stall", "high", "low"))
        return {
            "ID": "SIMULATED Version 3.0.6",
            "MF": f"MF:{_TOP_ML_MIN:.{self.decimals}f}",
            "MP": f"MP:{self._in_unit(_TOP_BAR)}",
            "PU": self.unit,
            "PR": pressure,
            "CC": f"{pressure},{flow}",
            "CS": f"{flow},{upper},{lower},{self.unit},0,{run},0",
            "RF": f"{stall},{high},{low}",
            "UP": f"UP:{upper}",
            "LP": f"LP:{lower}",
            "LS": f"LS:{int(self.leaking and self.leak_mode != 0)}",
            "PI": f"{flow},{run},0,1,0,1,0,0,{high},{low},0,{self.keypad_locked:d},0,0,0,0,{stall}",
            "UC": f"UC:{self._compensation / 10:.1f}",
            "RS": str(self._compressibility),
            "GS": f"GS:{int(self._count_volume() / _STROKE_ML)}",
        }.get(name)

    def _do(self, name: str) -> bool:
        match name:
            case "RU":
                self.running = not (self._trips or (self.leaking and self.leak_mode == 2))
            case "ST":
                self.running = False
            case "CF":
                self._trips.clear()
            case "KD" | "KE":
                self.keypad_locked = name == "KD"
            case "ZS":
                self._pumped_ml, self._counted_at = 0.0, time.monotonic()
            case "RE":
                self.running, self.flow_ml_min, self.leak_mode = False, 0.0, 1
                self.min_pressure_bar, self.max_pressure_bar = 0.0, _TOP_BAR
            case _:
                return False
        return True

    def _set(self, name: str, count: int) -> bool:
        if name == "LM" and count <= 2:
            self.leak_mode = count
            self.leaking = self._leaking
        elif name == "UC" and 850 <= count <= 1150:
            self._compensation = count
        elif name == "SS":
            self._compressibility = count
        else:
            return self._set_in_range(name, count)
        return True

    def _set_in_range(self, name: str, count: int) -> bool:
        unit_bar, decimals = _UNITS[self.unit]
        limit_bar = count / 10**decimals * unit_bar
        ranges = {
            "FI": ("flow_ml_min", count / 10**self.decimals, 0.0, _TOP_ML_MIN),
            "UP": ("max_pressure_bar", limit_bar, self.min_pressure_bar, _TOP_BAR),
            "LP": ("min_pressure_bar", limit_bar, 0.0, self.max_pressure_bar),
        }
        if name not in ranges:
            return False
        attribute, value, low, high = ranges[name]
        # The top pressure is printed rounded, and must be accepted as printed.
        if not (low <= value <= high * 1.0001 or self.clamps):
            return False
        setattr(self, attribute, min(max(value, low), high))
        return True

    def _in_unit(self, pressure_bar: float) -> str:
        unit_bar, decimals = _UNITS[self.unit]
        return f"{pressure_bar / unit_bar:.{decimals}f}"

    def _count_volume(self) -> float:
        now = time.monotonic()
        self._pumped_ml += self._told_ml_min * (now - self._counted_at) * self.speed / 60
        self._counted_at = now
        return self._pumped_ml

    def _changed(self) -> None:
        self._count_volume()
        super()._changed()

    def _has_sensor(self) -> bool:
        return self.pressure_sensor

    def _record(self, trip: Trip) -> None:
        self._trips.add(trip)
