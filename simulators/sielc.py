"""A SIELC autosampler, protocol revision 1.03."""

from __future__ import annotations

import re
import time
from dataclasses import dataclass
from enum import IntEnum

from chromd.simulators.mechanics import Mechanism


class _State(IntEnum):
    READY = 0
    MOVING = 11
    LOWERING = 12
    DRAWING = 13
    RETURNING = 14
    INJECTING = 15
    RAISING = 16
    WASHING = 21
    SHAKING = 31
    FAULT = 100
    INITIALISING = 101
    LOW_LEVEL = 102


# Each passing state's length in seconds, and the next. None is a length that the host sets.
_STEPS: dict[_State, tuple[float | None, _State]] = {
    _State.MOVING: (1.0, _State.LOWERING),
    _State.LOWERING: (0.5, _State.DRAWING),
    _State.DRAWING: (1.0, _State.RETURNING),
    _State.RETURNING: (0.5, _State.INJECTING),
    _State.INJECTING: (None, _State.RAISING),
    _State.RAISING: (0.5, _State.READY),
    _State.WASHING: (None, _State.READY),
    _State.SHAKING: (None, _State.READY),
    _State.INITIALISING: (1.0, _State.READY),
}
_ACTIONS = (_State.INITIALISING, _State.MOVING, _State.WASHING, _State.SHAKING)
# At any speed, a client that polls must be able to see the injection.
_VISIBLE_S = 0.3
_NO_TRAY, _ARM_BLOCKED, _NEEDLE, _ABORTED = 1, 4, 8, 2**32
# Each variable's default, lowest and highest.
_VARIABLES = {
    "B3": (0, 0, 3),
    "B4": (1, 1, 40),
    "B5": (10, 1, 4200),
    "B6": (2000, 0, 600_000),
    "B7": (30, 0, 45),
    "B8": (1, 0, 99),
    "B9": (0, 0, 3),
    "B10": (1, 0, 9999),
    "D1": (0, 0, 9999),
    "E1": (1, 1, 40),
    "F1": (0, 0, 38),
    "G1": (0, 0, 1),
    "H1": (0, 0, 4200),
}


@dataclass(frozen=True)
class Injection:
    vial: int
    volume_ul: float
    monotonic_s: float


class SielcAutosampler(Mechanism):
    """An autosampler with forty vials, ready.

    Args:
        binary_flags: Print ``B2`` in binary digits, rather than as a decimal number.

    Attributes:
        injections: One is added, and the listeners are called, as the valve turns.
        missing_vials: A fault: the needle fails at these.
        tray_missing: A fault: every injection fails.
        jammed: A fault: the arm is blocked.
    """

    def __init__(self, speed: float = 1.0, *, binary_flags: bool = True) -> None:
        super().__init__(speed)
        self.binary_flags = binary_flags
        self.injections: list[Injection] = []
        self.missing_vials: set[int] = set()
        self.tray_missing = False
        self.jammed = False
        self._state = _State.READY
        self._flags = 0
        self._values = {name: default for name, (default, _, _) in _VARIABLES.items()}
        self._job = dict(self._values)

    @property
    def state(self) -> int:
        """As ``B1`` gives it."""
        return int(self._state)

    async def _answer(self, command: bytes) -> bytes:
        match = re.fullmatch(r">1 ([A-Z][0-9]{1,2})(?:\?|=(.*))", command.decode("latin-1"))
        if not match:
            return b""
        name, argument = match.groups()
        reply = self._read(name) if argument is None else self._write(name, argument)
        return f"<1 {name}{reply}\r".encode()

    def _read(self, name: str) -> str:
        if name == "A1":
            return '/"SIM-0001"'
        flags = f"{self._flags:08b}" if self.binary_flags else self._flags
        values = {**self._values, "B1": self.state, "B2": flags}
        return f"={values[name]}" if name in values else "!UnknownVariable"

    def _write(self, name: str, argument: str) -> str:
        if name not in _VARIABLES:
            return "!ReadOnly" if name in ("A1", "B1", "B2") else "!UnknownVariable"
        _, low, high = _VARIABLES[name]
        if not re.fullmatch("[0-9]{1,9}", argument) or not low <= (value := int(argument)) <= high:
            return "!OutOfRange"
        if name == "B3":
            if value and self._state != _State.READY:
                return "!NotReady"
            self._job, self._flags = dict(self._values), 0 if value else _ABORTED
            self._enter(_ACTIONS[value])
        elif not name.startswith("B"):
            if self._state in _STEPS:
                return "!NotReady"
            if self._state == _State.READY:
                self._enter(_State.LOW_LEVEL)
        self._values[name] = value
        return f"={value}"

    def _enter(self, state: _State) -> None:
        if flags := self._obstacles(state):
            self._flags, state = flags, _State.FAULT
        elif state == _State.READY:
            self._flags = 0
        self._state = state
        if state in _STEPS:
            self._after(self._length_s(state), lambda: self._enter(_STEPS[state][1]))
        if state == _State.INJECTING:
            self.injections.append(Injection(self._job["B4"], self._job["B5"], time.monotonic()))
            self._tell_listeners()

    def _obstacles(self, state: _State) -> int:
        if state == _State.LOWERING:
            return _NO_TRAY * self.tray_missing + _ARM_BLOCKED * self.jammed
        return _NEEDLE if state == _State.DRAWING and self._job["B4"] in self.missing_vials else 0

    def _length_s(self, state: _State) -> float:
        if state == _State.INJECTING:
            return max(self._job["B6"] / 1000, _VISIBLE_S * self.speed)
        return _STEPS[state][0] or self._job["B8" if state == _State.WASHING else "B10"]
