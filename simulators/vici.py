"""A VICI Valco universal electric actuator."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Literal

from chromd.simulators.valve import Valve

_FIRST_STEP_S, _FURTHER_STEP_S = 0.105, 0.085
_RANGES = {
    "AM": range(1, 4),
    "NP": range(2, 97),
    "IFM": range(3),
    "LG": range(2),
    "DT": range(65001),
    "CNT": range(65536),
    "SO": range(1, 96),
    "SB": (4800, 9600, 19200, 38400, 57600, 115200),
}


class ViciValve(Valve):
    """A two-position valve at A, or with ``positions`` a selector at 1.

    Args:
        long_replies: The style that ``LG`` sets.
        move_replies: As ``IFM`` sets it: 0 none; 1 on arrival, an echo of a move that names its
            target, or else the position; 2 the motor's state and the position.
        device_id: Commands without it are ignored.
        rs485: Commands must begin with a slash and the ID, Z unless given.
        while_moving: What becomes of a command during a move: it is answered on arrival, it is
            ignored, or ``CP`` gets a text that is no position.
    """

    def __init__(
        self,
        speed: float = 1.0,
        *,
        positions: int | None = None,
        long_replies: bool = False,
        move_replies: int = 0,
        device_id: str = "",
        rs485: bool = False,
        while_moving: Literal["late", "silent", "unparsable"] = "late",
    ) -> None:
        super().__init__(speed, "1" if positions else "A")
        self.device_id, self.rs485 = device_id or ("Z" if rs485 else ""), rs485
        self.while_moving = while_moving
        self._stored = {"AM": 3 if positions else 1, "NP": positions or 6, "SO": 1, "SB": 9600}
        self._stored |= {"IFM": move_replies, "LG": int(long_replies), "DT": 100, "CNT": 0, "TM": 0}

    @property
    def positions(self) -> list[str]:
        if self._stored["AM"] != 3:
            return ["A", "B"]
        return [str(self._stored["SO"] + index) for index in range(self._stored["NP"])]

    async def _answer(self, command: bytes) -> bytes:
        prefix = "/" * self.rs485 + self.device_id
        text = command.upper().decode("latin-1")
        if not text.startswith(prefix) or (self.moving and self.while_moving == "silent"):
            return b""
        text = text.removeprefix(prefix)
        if self.moving and text == "CP" and self.while_moving == "unparsable":
            return b"Position is unknown\r"
        await self._standstill()
        lines = self._report(text) or self._configure(text)
        if lines is None:
            lines = await self._move(text)
        if lines is None:
            lines = [f"{text} = Bad command"]
        return "".join(f"{line}\r" for line in lines).encode("latin-1")

    def _report(self, name: str) -> list[str] | None:
        is_long = self._stored["LG"]
        if name == "CP" and is_long:
            quoted = f'"{self.position}"' if self.position.isalpha() else f" = {self.position}"
            return [f"Position is {quoted}"]
        if name == "VR":
            return ["MUA_MAIN_SIMULATED", "Jan 01 2024"]
        values = {**self._stored, "CP": self.position, "ID": self.device_id or "not used"}
        return [f"{name}{' = ' * is_long}{values[name]}"] if name in values else None

    def _configure(self, text: str) -> list[str] | None:
        if match := re.fullmatch(r"ID([0-9A-Z*])", text):
            self.device_id = match[1].strip("*") or ("Z" if self.rs485 else "")
            return []
        match = re.fullmatch(r"([A-Z]+) ?([0-9]{1,6})", text)
        if not match or int(match[2]) not in _RANGES.get(match[1], ()):
            return None
        index = self._index()
        self._stored[match[1]] = int(match[2])
        self.position = self.positions[index if index < len(self.positions) else 0]
        return self._report(match[1]) if self._stored["IFM"] else []

    async def _move(self, text: str) -> list[str] | None:
        if text == "TT" and self._stored["AM"] != 3:
            self._set_off(1, lambda: self._rest(lambda: self._set_off(1)))
        elif (steps := self._steps(text)) is None:
            return None
        elif steps:
            self._set_off(steps)
        if not self._stored["IFM"]:
            return []
        await self._standstill()
        arrival = self._report("CP") or []
        if self._stored["IFM"] == 2:
            return ["M1", *arrival, "M0"]
        names_target = re.fullmatch("(GO|CW|CC).+", text)
        return [text] if names_target and not self._stalled else arrival

    def _steps(self, text: str) -> int | None:
        """How far a command turns the rotor, counting up; None if it is no move."""
        here, count = self._index(), len(self.positions)
        if self._stored["AM"] != 3:
            to_a = dict.fromkeys(("GOA", "CW", "HM", "LRN", "AL"), here)
            return {**to_a, "GOB": 1 - here, "CC": 1 - here, "GO": 1, "TO": 1}.get(text)
        bare = {"GO": 1, "CW": 1, "CC": -1, "HM": -here, "AL": -here}
        match = re.fullmatch(r"(GO|CW|CC) ?0*([0-9]+)", text)
        if not match or match[2] not in self.positions:
            return bare.get(text)
        up = (self.positions.index(match[2]) - here) % count
        if match[1] == "GO":
            if not up and not self._stored["IFM"]:
                return None
            return up if up <= count / 2 else up - count
        return up - count if up and match[1] == "CC" else up

    def _set_off(self, steps: int, then: Callable[[], None] | None = None) -> None:
        time_s = _FIRST_STEP_S + _FURTHER_STEP_S * (abs(steps) - 1)
        self._stored["TM"] = round(time_s * 1000)
        self._stored["CNT"] = (self._stored["CNT"] + abs(steps)) % 65536
        self._turn(self.positions[(self._index() + steps) % len(self.positions)], time_s, then)

    def _rest(self, then: Callable[[], None]) -> None:
        self._turn(self.position, self._stored["DT"] / 1000, then)

    def _index(self) -> int:
        return self.positions.index(self.position)
