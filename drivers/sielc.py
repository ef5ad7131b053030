"""The SIELC autosampler, protocol revision 1.03."""

from __future__ import annotations

import asyncio
import contextlib
import re
import time
from collections.abc import Callable

from pydantic import Field

from chromd.drivers.interface import DeviceError, DriverSettings, Identity
from chromd.drivers.modules import AutosamplerDriver, CommandRefusedError, SamplerReading
from chromd.drivers.transports import Address, ReplyTimeoutError, transport_for

_READY, _FAULT, _INITIALISING, _LOW_LEVEL = 0, 100, 101, 102
_INJECTED = (15, 16)
_STATES = {
    _READY: "",
    11: "moving the tray and arm",
    12: "lowering the needle",
    13: "working the syringe",
    14: "returning the needle",
    15: "injecting",
    16: "raising the needle",
    21: "washing",
    31: "shaking",
    _FAULT: "fault",
    _INITIALISING: "initialising",
    _LOW_LEVEL: "under low-level control",
}
_FLAGS = ("no tray", "tray rotation", "arm blocked", "needle", "syringe", "valve")
_INTEGER = "=[0-9]{1,10}"
_OBEY_S = 2.0
_INITIALISE_S = 15.0
_POLL_S = 0.02


class SielcSettings(DriverSettings):
    address: Address
    """The serial port, at 115200 baud unless it says otherwise."""
    vial_count: int = Field(default=40, ge=1, le=999)
    """The places in the tray, numbered from 1."""
    volume_ul: int = Field(default=10, ge=1, le=99_999)
    """The volume where neither the sample nor the method gives one."""
    max_volume_ul: int | None = Field(default=None, ge=1, le=99_999)
    """What the loop holds. Larger volumes are refused before a sequence starts."""
    valve_time_ms: int = Field(default=2000, ge=200, le=600_000)
    """How long the valve stays in inject."""
    needle_depth_mm: int = Field(default=30, ge=0, le=45)
    """How far the needle goes down."""
    reply_timeout_s: float = Field(default=0.5, gt=0, le=2)
    """How long to wait for each reply."""


def _at_default_baud(address: str) -> str:
    path, _, options = address.partition("?")
    if not address.startswith("serial://") or "baud=" in options:
        return address
    return f"{path}?baud=115200&{options}".removesuffix("&")


def _describe_flags(text: str) -> str:
    """The flags may be printed in binary or in decimal. 10 and 11 could be either."""
    flags = 0
    if re.fullmatch("[01]{3,40}", text):
        flags = int(text, 2)
    elif re.fullmatch("[0-9]{1,10}", text) and text not in ("10", "11"):
        flags = int(text)
    names = ", ".join(name for bit, name in enumerate(_FLAGS) if flags >> bit & 1)
    return f"{names or 'fault'} (B2={text})"


class SielcAutosamplerDriver(AutosamplerDriver[SielcSettings]):
    """The SIELC autosampler."""

    settings_type = SielcSettings
    experimental = True

    def __init__(self, settings: SielcSettings) -> None:
        super().__init__(settings)
        self._line = transport_for(_at_default_baud(settings.address))
        self._has_injected = False

    @property
    def vials(self) -> tuple[str, ...]:
        return tuple(str(vial + 1) for vial in range(self.settings.vial_count))

    def check_volume(self, volume_ul: float) -> None:
        top = self.settings.max_volume_ul or 99_999
        if not (1 <= volume_ul <= top and float(volume_ul).is_integer()):
            raise ValueError(f"cannot inject {volume_ul:g} µL; give whole µL from 1 to {top}")

    async def connect(self) -> Identity:
        await self._line.open()
        await self._line.write(b"\r")
        await self._line.discard(_POLL_S)
        await self._state()
        reply = await self._exchange("A1?") or await self._exchange("A1?") or "!"
        serial_number = None if reply.startswith("!") else reply[1:].strip('" ') or None
        return Identity(model="SIELC autosampler", serial_number=serial_number)

    async def close(self) -> None:
        await self._line.close()

    async def read(self) -> SamplerReading:
        state = await self._state()
        detail = _STATES.get(state, f"in state {state}")
        if state == _FAULT:
            return SamplerReading("fault", _describe_flags(await self._ask("B2", "[=/].*")))
        if state == _LOW_LEVEL:
            return SamplerReading("fault", detail)
        if state == _READY:
            return SamplerReading("ready")
        return SamplerReading("injected" if self._has_injected else "busy", detail)

    async def begin_injection(self, vial: str, volume_ul: float | None) -> None:
        volume_ul = self.settings.volume_ul if volume_ul is None else volume_ul
        if vial not in self.vials:
            raise self._refusal(f"no vial {vial!a}; use 1 to {self.settings.vial_count}")
        try:
            self.check_volume(volume_ul)
        except ValueError as error:
            raise self._refusal(str(error)) from None
        await self._reaches(lambda state: state != _INITIALISING, _INITIALISE_S)
        if (reading := await self.read()).phase != "ready":
            raise self._refusal(f"the autosampler is not ready: {reading.detail}")
        await self._set("B4", int(vial), "vial")
        await self._set("B5", int(volume_ul), "volume")
        await self._set("B6", self.settings.valve_time_ms, "valve time")
        await self._set("B7", self.settings.needle_depth_mm, "needle depth")
        # Sent once only: after the cycle's end, a repeat would inject again.
        if (reply := await self._exchange("B3=1")).startswith("!"):
            raise self._refusal(f"the autosampler refuses to inject: {reply[1:]}")
        if not await self._reaches(lambda state: state != _READY, _OBEY_S):
            raise self._line.error(
                f"the autosampler was not seen to set off; check whether vial {vial} was injected"
            )

    async def abort(self) -> None:
        for _ in range(2):
            await self._exchange("B3=0")
            if await self._reaches(lambda state: state in (_INITIALISING, _READY), _OBEY_S):
                return
        raise self._refusal(f"the autosampler does not get ready: {(await self.read()).detail}")

    async def _reaches(self, is_wanted: Callable[[int], bool], within_s: float) -> bool:
        deadline = time.monotonic() + within_s
        while not is_wanted(await self._state()):
            if time.monotonic() > deadline:
                return False
            await asyncio.sleep(_POLL_S)
        return True

    async def _state(self) -> int:
        state = int(await self._ask("B1", _INTEGER))
        # A wash may follow the injection. The steps before one belong to the next.
        if state in _INJECTED or state < min(_INJECTED) or state >= _FAULT:
            self._has_injected = state in _INJECTED
        return state

    async def _set(self, name: str, value: int, meaning: str) -> None:
        """The reply to a write reads the variable back. Writing it again moves nothing."""
        for _ in range(2):
            if reply := await self._exchange(f"{name}={value}"):
                if re.fullmatch(f"=0*{value}", reply):
                    return
                raise self._refusal(f"{meaning} {value} is not taken; the reply is {name}{reply}")
        raise self._silence(name)

    async def _ask(self, name: str, pattern: str) -> str:
        for _ in range(3):
            if re.fullmatch(pattern, reply := await self._exchange(f"{name}?")):
                return reply[1:]
        raise self._silence(name)

    async def _exchange(self, request: str) -> str:
        """Send once. Gives what follows the variable's name in the reply, or nothing."""
        await self._line.discard()
        await self._line.write(f">1 {request}\r".encode())
        expected = re.compile(f"<1 {request[:2]}([=!/][ -~]{{0,80}})".encode())
        deadline = time.monotonic() + self.settings.reply_timeout_s
        with contextlib.suppress(ReplyTimeoutError):
            while True:
                line = await self._line.read_until(b"\r", deadline - time.monotonic())
                if match := expected.fullmatch(line.strip()):
                    return match[1].decode()
        return ""

    def _silence(self, name: str) -> DeviceError:
        return self._line.error(f"no valid reply about {name}; check the cable and the baud rate")

    def _refusal(self, cause: str) -> CommandRefusedError:
        return CommandRefusedError(f"{self.settings.address}: {cause}")
