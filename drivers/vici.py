"""VICI Valco electric actuators, with two-position and multiposition valves."""

from __future__ import annotations

import asyncio
import contextlib
import re
import time
from typing import Literal

from pydantic import Field

from chromd.drivers.interface import DriverSettings, Identity
from chromd.drivers.modules import CommandRefusedError, ValveDriver
from chromd.drivers.transports import Address, ReplyTimeoutError, transport_for

_POSITION = r'(?:CP|Position is) *=? *["\']?0*([AB]|[1-9][0-9]?)["\']?'
_MOVES = {"shortest": "GO", "up": "CW", "down": "CC"}
_ANY_TEXT = "([ -~]+)"
_QUIET_S = 0.1
_POLL_S = 0.02


class ViciSettings(DriverSettings):
    address: Address
    """The serial port, at 9600 baud unless it says otherwise."""
    device_id: str | None = Field(default=None, pattern=r"^[0-9A-Z]$")
    """The actuator's ID, if it has one. On RS-485 it is Z unless given."""
    rs485: bool = False
    """Begin commands with a slash and the ID."""
    direction: Literal["shortest", "up", "down"] = "shortest"
    """Which way a multiposition valve turns."""
    first_position: int = Field(default=1, ge=1, le=95)
    """The lowest position's number, if the actuator was given an offset."""
    reply_timeout_s: float = Field(default=0.5, gt=0, le=2)
    """How long to wait for each reply."""
    move_timeout_s: float = Field(default=8.0, gt=0, le=15)
    """How long a move may take."""


class ViciValveDriver(ValveDriver[ViciSettings]):
    """VICI Valco electric actuators, with two-position or multiposition valves."""

    settings_type = ViciSettings

    def __init__(self, settings: ViciSettings) -> None:
        super().__init__(settings)
        self._line = transport_for(settings.address)
        self._id = settings.device_id or ("Z" if settings.rs485 else "")
        self._positions: tuple[str, ...] | None = None
        self._last_line = ""

    @property
    def positions(self) -> tuple[str, ...] | None:
        return self._positions

    async def connect(self) -> Identity:
        await self._line.open()
        position = await self.read()
        if position.isdigit() if position else await self._number("AM") == 3:
            first, count = self.settings.first_position, await self._number("NP")
            self._positions = tuple(map(str, range(first, first + count)))
        else:
            self._positions = ("A", "B")
        model = f"VICI actuator, {len(self._positions)} positions"
        return Identity(model=model, firmware=await self._firmware())

    async def close(self) -> None:
        await self._line.close()

    async def read(self) -> str | None:
        if position := await self._ask("CP", _POSITION) or await self._ask("CP", _POSITION):
            return position
        # Between positions it may say anything or nothing; another query shows that it is there.
        if await self._ask("NP", "(NP.*)"):
            return await self._ask("CP", _POSITION)
        # It may also be deaf until a move by hand is over.
        if position := await self._ask("CP", _POSITION):
            return position
        cause = f"the unexpected reply {self._last_line!a}" if self._last_line else "no reply"
        raise self._line.error(f"{cause} to CP; check the cable, device_id and rs485")

    async def move(self, position: str) -> None:
        if position not in (known := self._positions or ()):
            raise CommandRefusedError(
                f"{self.settings.address}: no position {position!a}; use one of {', '.join(known)}"
            )
        if await self.read() == position:
            return
        verb = _MOVES[self.settings.direction] if position.isdigit() else "GO"
        await self._write(f"{verb}{position}")
        deadline = time.monotonic() + self.settings.move_timeout_s
        while time.monotonic() < deadline:
            if await self._ask("CP", _POSITION) == position:
                return
            await asyncio.sleep(_POLL_S)
        if (actual := await self.read()) != position:
            raise CommandRefusedError(
                f"{self.settings.address}: the valve did not reach {position} within "
                f"{self.settings.move_timeout_s:g} s, and is at {actual or 'no position'}; "
                "check whether it is jammed"
            )

    async def _number(self, name: str) -> int:
        for _ in range(2):
            if number := await self._ask(name, f"{name} *=? *0*([1-9][0-9]?)"):
                return int(number)
        raise self._line.error(f"no number in reply to {name}; check the actuator's setup")

    async def _firmware(self) -> str | None:
        if not (first := await self._ask("VR", _ANY_TEXT) or await self._ask("VR", _ANY_TEXT)):
            return None
        rest = b""
        while len(rest) < 200 and (data := await self._line.read(_QUIET_S)):
            rest += data
        text = " ".join([first, *re.findall("[!-~]+", rest[:200].decode("latin-1"))])
        return None if "bad command" in text.lower() else text

    async def _ask(self, command: str, pattern: str) -> str | None:
        """Send a query once, and skip lines until one fits."""
        await self._line.discard()
        await self._write(command)
        # Whether replies carry the ID is not known. In free text it cannot be told apart.
        prefix = f"(?:/?{self._id} *)??" if self._id else ""
        deadline, self._last_line = time.monotonic() + self.settings.reply_timeout_s, ""
        with contextlib.suppress(ReplyTimeoutError):
            while True:
                line = await self._line.read_until(b"\r", deadline - time.monotonic())
                self._last_line = line.lstrip(b"\0\n").strip().decode("latin-1")[:80]
                is_echo = self._last_line.lstrip("/") == self._id + command
                if not is_echo and (match := re.fullmatch(prefix + pattern, self._last_line)):
                    return match[1]
        return None

    async def _write(self, command: str) -> None:
        await self._line.write(f"{'/' * self.settings.rs485}{self._id}{command}\r".encode())
