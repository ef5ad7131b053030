"""Teledyne SSI Next Generation pumps."""

from __future__ import annotations

import asyncio
import contextlib
import math
import re
import time
from dataclasses import dataclass

from pydantic import Field

from chromd.drivers.interface import DeviceError, DriverSettings, Identity
from chromd.drivers.modules import CommandRefusedError, PumpDriver, PumpReading
from chromd.drivers.transports import Address, ReplyTimeoutError, transport_for

# Bar in one of the unit, and the counts that a limit has in one.
_UNITS = {"psi": (0.0689475729, 1), "bar": (1.0, 10), "mpa": (10.0, 100)}
_FAULTS = ("motor stall", "over-pressure", "under-pressure")
_NUMBER = r" *(-?[0-9]{1,6}(?:\.[0-9]{1,5})?)"
_STATUS = rf",{_NUMBER},{_NUMBER},{_NUMBER}, *(psi|bar|mpa), *\d+, *([01]), *\d+"
_TRIES = 3
_RETRY_PAUSE_S = 0.1
_OBEY_S = 1.0


class SsiSettings(DriverSettings):
    address: Address
    """The serial port, at 9600 baud unless it says otherwise."""
    leak_sensor: bool = True
    """Ask the leak sensor, if the pump knows the command."""
    reply_timeout_s: float = Field(default=0.5, gt=0, le=3)
    """How long to wait for each reply."""
    command_gap_s: float = Field(default=0.015, ge=0, le=0.1)
    """The pause between a reply and the next command."""


@dataclass(frozen=True)
class _Status:
    flow_ml_min: float
    decimals: int
    upper: float
    lower: float
    unit: str
    running: bool


class SsiPumpDriver(PumpDriver[SsiSettings]):
    """Teledyne SSI Next Generation HPLC pumps."""

    settings_type = SsiSettings

    def __init__(self, settings: SsiSettings) -> None:
        super().__init__(settings)
        self._line = transport_for(settings.address)
        self._free_at = 0.0
        self._top_ml_min: float | None = None
        self._top_bar: float | None = None
        self._has_leak_sensor = False
        self._decimals = 0
        self._wanted_ml_min: float | None = None
        # The pump keeps a fault until it is cleared, long after it has been dealt with.
        self._reported: set[str] = set()
        self._stale: set[str] = set()

    @property
    def max_flow_ml_min(self) -> float | None:
        return self._top_ml_min

    async def connect(self) -> Identity:
        await self._line.open()
        await self._line.write(b"#")
        name = (await self._ask("ID", r",([ -~]*)"))[1]
        if not (top := await self._ask_if_known("MF", rf",MF:{_NUMBER}")):
            raise self._line.error("the pump does not know MF; older SSI pumps are not supported")
        self._top_ml_min = float(top[1])
        status = await self._status()
        self._decimals = status.decimals
        if top := await self._ask_if_known("MP", rf",MP:{_NUMBER}"):
            self._top_bar = float(top[1]) * _UNITS[status.unit][0] or None
        if self.settings.leak_sensor:
            self._has_leak_sensor = bool(await self._ask_if_known("LS", ",LS:[01]"))
        self._stale = set(await self._faults())
        model, _, firmware = name.partition("Version")
        return Identity(model=model.strip() or None, firmware=firmware.strip() or None)

    async def close(self) -> None:
        await self._line.close()

    async def read(self) -> PumpReading:
        status, pressure_bar = await self._status(), None
        if self._top_bar:
            pressure_bar = float((await self._ask("PR", f",{_NUMBER}"))[1]) * _UNITS[status.unit][0]
        flags = await self._faults()
        self._reported = set(flags)
        self._stale = set() if status.running else self._stale & self._reported
        faults = [flag for flag in flags if flag not in self._stale]
        if await self._is_leaking():
            faults.append("leak")
        return PumpReading(status.flow_ml_min, pressure_bar, status.running, tuple(faults))

    async def set_flow(self, flow_ml_min: float) -> None:
        scale = 10**self._decimals
        top = min(self._top_ml_min or 0, 99_999 / scale)
        if not 0 <= flow_ml_min <= top:
            raise self._refusal(f"{flow_ml_min:g} mL/min is outside the pump's 0 to {top:g}")
        count = round(flow_ml_min * scale)
        self._wanted_ml_min = count / scale
        for _ in range(2):
            answered = await self._send(f"FI{count:05d}")
            status = await self._status()
            if answered or status.flow_ml_min == self._wanted_ml_min:
                break
        if status.running and status.flow_ml_min > 2 * self._wanted_ml_min:
            await self.stop()
        self._check_flow(status)

    async def set_pressure_limits(self, min_bar: float | None, max_bar: float | None) -> None:
        if not self._top_bar:
            raise self._refusal("the pump has no pressure sensor; remove the pressure limits")
        if not all(0 <= limit < math.inf for limit in (min_bar, max_bar) if limit is not None):
            raise self._refusal("a pressure limit must be 0 bar or more")
        status = await self._status()
        unit_bar, counts = _UNITS[status.unit]
        lower, upper = old = round(status.lower * counts), round(status.upper * counts)
        if max_bar is not None:
            upper = math.floor(min(max_bar, self._top_bar) / unit_bar * counts + 1e-6)
        if min_bar is not None:
            lower = round(min_bar / unit_bar * counts)
        if lower > upper:
            raise self._refusal("the lower pressure limit would be above the upper one")
        writes = [("UP", upper, max_bar), ("LP", lower, min_bar)]
        # The limits must not cross on the way.
        for name, count, limit_bar in writes if upper >= old[0] else reversed(writes):
            if limit_bar is not None:
                await self._set_limit(name, count, status.unit)

    async def start(self) -> None:
        status = await self._status()
        self._check_flow(status)
        if await self._is_leaking():
            raise self._refusal("the leak sensor is wet; mend the leak and dry the sensor")
        await self._ask("CF", ".*")
        self._stale, self._reported = set(), set()
        if not status.running:
            await self._send("RU")
            if not await self._becomes(running=True):
                cause = ", ".join(await self._faults()) or "it gives no reason; check its display"
                raise self._refusal(f"the pump did not start: {cause}")

    async def stop(self) -> None:
        for _ in range(_TRIES):
            await self._send("ST")
            if await self._becomes(running=False):
                self._stale |= self._reported
                return
        raise self._refusal("the pump does not stop; stop it by hand")

    def _check_flow(self, status: _Status) -> None:
        if self._wanted_ml_min not in (None, status.flow_ml_min):
            raise self._refusal(
                f"the flow reads back as {status.flow_ml_min:g} mL/min, "
                f"not {self._wanted_ml_min:g}; check the pump's display"
            )

    async def _set_limit(self, name: str, count: int, unit: str) -> None:
        counts = _UNITS[unit][1]
        for _ in range(2):
            await self._send(f"{name}{count:05d}")
            limit = float((await self._ask(name, f",{name}:{_NUMBER}"))[1])
            if round(limit * counts) == count:
                return
        raise self._refusal(f"{name} reads back as {limit:g} {unit}, not {count / counts:g}")

    async def _becomes(self, *, running: bool) -> bool:
        deadline = time.monotonic() + _OBEY_S
        while (await self._status()).running != running:
            if time.monotonic() > deadline:
                return False
            await asyncio.sleep(_RETRY_PAUSE_S)
        return True

    async def _status(self) -> _Status:
        flow, upper, lower, unit, run = (await self._ask("CS", _STATUS)).groups()
        decimals = len(flow.partition(".")[2])
        return _Status(float(flow), decimals, float(upper), float(lower), unit.lower(), run == "1")

    async def _faults(self) -> list[str]:
        flags = (await self._ask("RF", ", *([01])" * 3)).groups()
        return [fault for fault, flag in zip(_FAULTS, flags, strict=True) if flag == "1"]

    async def _is_leaking(self) -> bool:
        return self._has_leak_sensor and (await self._ask("LS", ",LS:([01])"))[1] == "1"

    async def _ask(self, command: str, pattern: str) -> re.Match[str]:
        if match := await self._ask_if_known(command, pattern):
            return match
        raise self._line.error(f"the pump refuses {command}; check that it is a Next Generation")

    async def _ask_if_known(self, command: str, pattern: str) -> re.Match[str] | None:
        """Send what is harmless to repeat. None if the pump does not know it."""
        replies = []
        for _ in range(_TRIES):
            replies.append(reply := await self._exchange(command))
            if match := re.fullmatch(f"OK{pattern}", reply or "", re.IGNORECASE | re.ASCII):
                return match
            await self._recover()
            if replies.count("Er") == 2:  # Noise on the line can cause one.
                return None
        raise self._failure(command, reply)

    async def _send(self, command: str) -> bool:
        """Send once, and say whether it was accepted. Only reading back shows what came of it."""
        if not (accepted := (await self._exchange(command) or "").startswith("OK")):
            await self._recover()
        return accepted

    async def _exchange(self, command: str) -> str | None:
        await asyncio.sleep(self._free_at - time.monotonic())
        with contextlib.suppress(ReplyTimeoutError):
            request = f"{command}\r".encode()
            reply = await self._line.query(request, b"/", self.settings.reply_timeout_s)
            self._free_at = time.monotonic() + self.settings.command_gap_s
            return reply.decode("latin-1").strip("\r\n ")
        return None

    async def _recover(self) -> None:
        await self._line.write(b"#")
        await self._line.discard(_RETRY_PAUSE_S)

    def _failure(self, command: str, reply: str | None) -> DeviceError:
        cause = "no reply" if reply is None else f"the unexpected reply {reply[:60]!a}"
        return self._line.error(f"{cause} to {command}; check the cable, and for 9600 baud, 8N1")

    def _refusal(self, cause: str) -> CommandRefusedError:
        return CommandRefusedError(f"{self.settings.address}: {cause}")
