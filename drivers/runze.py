"""Runze SV-06 selector valves."""

from __future__ import annotations

import asyncio
import struct
import time
from typing import NamedTuple

from pydantic import Field

from chromd.drivers.interface import DriverSettings, Identity
from chromd.drivers.modules import CommandRefusedError, ValveDriver
from chromd.drivers.transports import Address, transport_for

_PORT, _FIRMWARE, _MOVE, _HALT, _MOTOR = 0x3E, 0x3F, 0x44, 0x49, 0x4A
_NORMAL, _BAD_FRAME, _BUSY, _RUNNING = 0x00, 0x01, 0x04, 0xFE
_CAUSES = {
    _BAD_FRAME: "the command arrived damaged; check the cable",
    0x02: "it has no such port; check the setting ports",
    0x03: "its position sensor has failed",
    _BUSY: "it is busy",
    0x05: "its motor has stalled; check whether it is jammed",
    0x06: "it has lost its position; switch it off and on",
    0x07: "it rejects the command",
    0x08: "it has no such port; check the setting ports",
}
_MOST_PORTS = 16
_ADDRESSES = range(128)
# The factory's address is one of the first two, so they get longer to answer.
_LIKELY_WAIT_S, _SEARCH_WAIT_S = 0.25, 0.025
_POLL_S = 0.02


class RunzeSettings(DriverSettings):
    address: Address
    """The serial port, at 9600 baud unless it says otherwise."""
    ports: int = Field(default=10, ge=2, le=_MOST_PORTS)
    """The ports around the common one. The valve cannot be asked."""
    bus_address: int | None = Field(default=None, ge=0, le=255)
    """The valve's address. Unless given, the first of 0 to 127 that answers."""
    reply_timeout_s: float = Field(default=3.0, gt=0, le=3)
    """How long to wait for each reply."""
    move_timeout_s: float = Field(default=7.0, gt=0, le=10)
    """How long a move may take."""


class _Reply(NamedTuple):
    bus_address: int
    status: int
    value: int


def _frame(bus_address: int, code: int, parameter: int = 0) -> bytes:
    body = struct.pack("<BBBHB", 0xCC, bus_address, code, parameter, 0xDD)
    return body + struct.pack("<H", sum(body))


class RunzeValveDriver(ValveDriver[RunzeSettings]):
    """Runze SV-06 selector valves."""

    settings_type = RunzeSettings

    def __init__(self, settings: RunzeSettings) -> None:
        super().__init__(settings)
        self._line = transport_for(settings.address)
        self._bus_address = settings.bus_address
        self._unread = b""

    @property
    def positions(self) -> tuple[str, ...]:
        return tuple(str(port + 1) for port in range(self.settings.ports))

    async def connect(self) -> Identity:
        await self._line.open()
        if self._bus_address is None:
            self._bus_address = await self._search()
        await self._ask(_MOTOR)
        version = await self._ask_if_answered(_FIRMWARE)
        firmware = f"0x{version.value:04X}" if version and version.status == _NORMAL else None
        return Identity(model="Runze selector valve", firmware=firmware)

    async def close(self) -> None:
        await self._line.close()

    async def read(self) -> str | None:
        return await self._port() if (await self._ask(_MOTOR)).status == _NORMAL else None

    async def move(self, position: str) -> None:
        if position not in self.positions:
            raise self._refusal(position, f"the setting ports allows 1 to {self.settings.ports}")
        timeout_s = self.settings.move_timeout_s
        if await self._rest(time.monotonic() + timeout_s) == _NORMAL and (
            await self._port() == position
        ):
            return
        # The reply may wait for the arrival, and would then pass for that of a later query.
        deadline = time.monotonic() + timeout_s
        reply = await self._exchange(_MOVE, int(position), timeout_s)
        status = reply.status if reply else _NORMAL
        if status in (_NORMAL, _RUNNING):
            status = await self._rest(deadline)
            if status in (_BUSY, _RUNNING):
                await self._exchange(_HALT, 0, self.settings.reply_timeout_s)
                raise self._refusal(position, f"it was halted after {timeout_s:g} s on the way")
        if status != _NORMAL:
            raise self._refusal(position, _CAUSES.get(status, f"it reports fault 0x{status:02X}"))
        if (actual := await self._port()) != position:
            raise self._refusal(position, f"it is at {actual or 'no port'}; check the cable")

    async def _rest(self, deadline: float) -> int:
        """The motor's status, once it stands or time is up."""
        while True:
            status = (await self._ask(_MOTOR)).status
            if status not in (_BUSY, _RUNNING) or time.monotonic() > deadline:
                return status
            await asyncio.sleep(_POLL_S)

    async def _port(self) -> str | None:
        _, status, port = await self._ask(_PORT)
        return str(port) if status == _NORMAL and 1 <= port <= _MOST_PORTS else None

    async def _search(self) -> int:
        await self._line.discard()
        for candidate in _ADDRESSES:
            await self._line.write(_frame(candidate, _MOTOR))
            if reply := await self._receive(_LIKELY_WAIT_S if candidate < 2 else _SEARCH_WAIT_S):
                return reply.bus_address
        raise self._line.error(
            "no valve answers at addresses 0 to 127; check the cable and the baud rate, "
            "or set bus_address"
        )

    async def _ask(self, function: int) -> _Reply:
        if reply := await self._ask_if_answered(function):
            return reply
        raise self._line.error(
            f"no valid reply from address {self._bus_address}; "
            "check the cable, the baud rate and bus_address"
        )

    async def _ask_if_answered(self, function: int) -> _Reply | None:
        for attempt in range(2):
            reply = await self._exchange(function, 0, self.settings.reply_timeout_s)
            if reply and reply.status != _BAD_FRAME:
                if attempt:  # Replies do not name their query, so a second must not be left over.
                    await self._line.discard(_LIKELY_WAIT_S)
                return reply
        return None

    async def _exchange(self, function: int, parameter: int, timeout_s: float) -> _Reply | None:
        await self._line.discard()
        self._unread = b""
        await self._line.write(_frame(self._bus_address or 0, function, parameter))
        return await self._receive(timeout_s)

    async def _receive(self, timeout_s: float) -> _Reply | None:
        """The next sound reply, past noise, other valves, and an adapter's echo of the request."""
        deadline = time.monotonic() + timeout_s
        while (left_s := deadline - time.monotonic()) > 0:
            await asyncio.sleep(0)
            data = self._unread + await self._line.read(left_s)
            self._unread = data[-7:]
            for start in (at for at in range(len(data) - 7) if data[at] == 0xCC):
                reply = _Reply(*struct.unpack_from("<xBBH", data, start))
                is_echo = reply.status in (_PORT, _FIRMWARE, _MOVE, _HALT, _MOTOR)
                is_ours = self._bus_address in (None, reply.bus_address)
                if data.startswith(_frame(*reply), start) and is_ours and not is_echo:
                    return reply
        return None

    def _refusal(self, position: str, cause: str) -> CommandRefusedError:
        return CommandRefusedError(
            f"{self.settings.address}: the valve did not go to {position!a}: {cause}"
        )
