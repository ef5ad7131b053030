"""A Runze SV-06 selector valve."""

from __future__ import annotations

from typing import Literal

from chromd.simulators.device import Link
from chromd.simulators.valve import Valve

HOME = "home"
"""The ``position`` between the last port and the first, where the common port is closed."""

_NORMAL, _BAD_FRAME, _BAD_PARAMETER, _BUSY, _STALLED, _RUNNING = 0, 1, 2, 4, 5, 0xFE
_FULL_TURN_S = 2.0
_PASSWORD = bytes.fromhex("FFEEBBAA")
_FIRMWARE = 0x0901


class RunzeValve(Valve):
    """A selector at port 1.

    Args:
        bus_address: Frames for any other are ignored.
        move_reply: "rs485" says that it has set off; "rs232" says "normal" with a meaningless
            value, and "on-arrival" does so only when the move is over.
        home_value: What it reports as its port at home.
    """

    def __init__(
        self,
        speed: float = 1.0,
        *,
        ports: int = 10,
        bus_address: int = 0,
        move_reply: Literal["rs485", "rs232", "on-arrival"] = "rs485",
        home_value: int = 0xFFFF,
    ) -> None:
        super().__init__(speed, "1")
        self.ports, self.bus_address = ports, bus_address
        self.move_reply, self.home_value = move_reply, home_value
        self._is_lost = False

    def power_cycle(self) -> None:
        """A fault: the supply fails and returns, and the valve homes itself."""
        self._go(HOME)

    async def talk(self, link: Link) -> None:
        unread = b""
        while True:
            unread += await link.read()
            while True:
                unread = unread[unread.find(0xCC) :] if 0xCC in unread else b""
                size = 14 if unread[3:7] == _PASSWORD else 8
                if len(unread) < size:
                    break
                frame, unread = unread[:size], unread[size:]
                await self._handle(frame, link)

    async def _answer(self, command: bytes) -> bytes:
        if command[1] != self.bus_address:
            return b""
        if command[-3] != 0xDD or sum(command[:-2]) != command[-2] + 256 * command[-1]:
            status, value = _BAD_FRAME, 0
        elif len(command) == 14:
            status, value = _NORMAL, 0
            if command[2] == 0x00:
                self.bus_address = command[7]
        else:
            status, value = await self._obey(command[2], command[3] + 256 * command[4])
        body = bytes([0xCC, command[1], status, value % 256, value // 256, 0xDD])
        return body + bytes([sum(body) % 256, sum(body) // 256])

    async def _obey(self, function: int, parameter: int) -> tuple[int, int]:
        if function in (0x44, 0x45):
            return await self._move(parameter if function == 0x44 else None)
        if function == 0x49:
            self._cancel_step()
            steps_left = int(self.moving)
            self._is_lost, self.moving = self._is_lost or self.moving, False
            return _NORMAL, steps_left
        port = self.home_value if self.position == HOME or self._is_lost else int(self.position)
        return {
            0x3E: (_BUSY, 0) if self.moving else (_NORMAL, port),
            0x4A: (_BUSY if self.moving else _STALLED if self._stalled else _NORMAL, 0),
            0x3F: (_NORMAL, _FIRMWARE),
            0x20: (_NORMAL, self.bus_address),
        }.get(function, (_BAD_FRAME, 0))

    async def _move(self, port: int | None) -> tuple[int, int]:
        if self.moving:
            return _BUSY, 0
        if port is not None and not 1 <= port <= self.ports:
            return _BAD_PARAMETER, 0
        self._go(HOME if port is None else str(port))
        if self.move_reply == "on-arrival":
            await self._standstill()
        return (_RUNNING, 0) if self.move_reply == "rs485" else (_NORMAL, 0x0102)

    def _go(self, target: str) -> None:
        here, there = (0.5 if place == HOME else int(place) for place in (self.position, target))
        turns = abs(there - here) / self.ports
        self._is_lost = False
        self._turn(target, min(turns, 1 - turns) * _FULL_TURN_S, None)
