"""A Knauer AZURA P 4.1S or P 2.1S pump."""

from __future__ import annotations

import re
from typing import Literal

from chromd.simulators.pump import Pump, Trip

_UNKNOWN, _REFUSED = "ERROR:1", "ERROR:2"
# What the real codes mean is not published; these only tell the causes apart.
_ERROR_CODES = {"high": 101, "low": 102, "stall": 103}
# Each stored value's default and its highest.
_STORED = {
    "PMAX10": (400, 400),
    "PMIN10": (0, 400),
    "PMAX50": (150, 150),
    "PMIN50": (0, 150),
    "IMAX10": (100, 100),
    "IMIN10": (0, 100),
    "IMAX50": (100, 100),
    "IMIN50": (0, 100),
    "ADJ10": (1000, 2000),
    "ADJ50": (1000, 2000),
    "CORR10": (0, 300),
    "CORR50": (0, 300),
    "STARTLEVEL": (1, 1),
    "STARTMODE": (0, 1),
    "EXTCONTR": (0, 1),
}


class KnauerPump(Pump):
    """It takes either link's terminator.

    Args:
        head: The fitted head, by its top flow in mL/min.
        pressure_sensor: False makes it a P 2.1S, which does not know ``PRESSURE?``.
        bar_per_count: The scale of ``PRESSURE?``. Limits are always in bar.

    Attributes:
        analog_flow_ml_min: What the analog input asks for, under ``EXTCONTR:1``.
    """

    def __init__(
        self,
        speed: float = 1.0,
        *,
        head: Literal[10, 50] = 10,
        pressure_sensor: bool = True,
        bar_per_count: float = 1.0,
    ) -> None:
        super().__init__(speed, _STORED[f"PMAX{head}"][0])
        self.head: int = head
        self.pressure_sensor, self.bar_per_count = pressure_sensor, bar_per_count
        self.keypad_locked = False
        self.analog_flow_ml_min = 0.0
        self._start_input_closed = False
        self._stored = {name: default for name, (default, _) in _STORED.items()}
        self._errors = [0] * 5

    @property
    def delivered_ml_min(self) -> float:
        if not self.running or self._start_input_closed == bool(self._stored["STARTLEVEL"]):
            return 0.0
        return self.analog_flow_ml_min if self._stored["EXTCONTR"] else self.flow_ml_min

    def set_start_input(self, closed: bool) -> None:
        """Close or open the contact that ``STARTLEVEL`` gives a meaning."""
        self._start_input_closed = closed
        self._changed()

    def power_cycle(self) -> None:
        """A fault: the mains fail and return. It pumps on only under ``STARTMODE:1``."""
        self.disconnect()
        self.keypad_locked = False
        self.running = self.running and bool(self._stored["STARTMODE"])

    async def _answer(self, command: bytes) -> bytes:
        match = re.fullmatch(r"([A-Z0-9]+)(?:(\?)|[: ](.*))?", command.decode("latin-1"))
        if not match:
            reply = _UNKNOWN
        elif match[2]:
            value = self._values().get(match[1])
            reply = _UNKNOWN if value is None else f"{match[1]}:{value}"
        else:
            reply = self._obey(match[1], match[3])
        return f"{reply}\r".encode()

    def _values(self) -> dict[str, int | str]:
        self._store_limits()
        load = 10 + 40 * self.delivered_ml_min / self.head + self.pressure_bar / 8
        values: dict[str, int | str] = {
            **self._stored,
            "HEADTYPE": self.head,
            "FLOW": round(self.flow_ml_min * 1000),
            "IMOTOR": min(round(load), 100) if self.delivered_ml_min else 0,
            "ERRORS": ",".join(map(str, self._errors)),
        }
        if self.pressure_sensor:
            values["PRESSURE"] = round(self.pressure_bar / self.bar_per_count)
        return values

    def _obey(self, name: str, argument: str | None) -> str:
        if name in ("ON", "OFF") and argument is None:
            self.running = name == "ON"
        elif name in ("REMOTE", "LOCAL") and argument in (None, "1"):
            self.keypad_locked = name == "REMOTE"
        elif name not in (*_STORED, "FLOW", "HEADTYPE", "ON", "OFF", "REMOTE", "LOCAL"):
            return _UNKNOWN
        elif not (
            argument and re.fullmatch("[0-9]{1,9}", argument) and self._set(name, int(argument))
        ):
            return _REFUSED
        return f"{name}:OK"

    def _set(self, name: str, value: int) -> bool:
        self._store_limits()
        if name == "FLOW" and value <= self.head * 1000:
            self.flow_ml_min = value / 1000
        elif name == "HEADTYPE" and value in (10, 50):
            self.head = value
            self._flow_ml_min = min(self.flow_ml_min, value)
        elif name in _STORED and value <= _STORED[name][1]:
            self._stored[name] = value
        else:
            return False
        self._min_bar = self._stored[f"PMIN{self.head}"]
        self.max_pressure_bar = self._stored[f"PMAX{self.head}"]
        return True

    def _store_limits(self) -> None:
        self._stored[f"PMIN{self.head}"] = round(self.min_pressure_bar)
        self._stored[f"PMAX{self.head}"] = round(self.max_pressure_bar)

    def _has_sensor(self) -> bool:
        return self.pressure_sensor

    def _record(self, trip: Trip) -> None:
        self._errors = [_ERROR_CODES[trip], *self._errors[:4]]
