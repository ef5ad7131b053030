"""Knauer AZURA P 2.1S and P 4.1S pumps."""

from __future__ import annotations

import asyncio
import contextlib
import math
import re
import time
from collections import Counter
from typing import Literal

from pydantic import Field

from chromd.drivers.interface import DriverSettings, Identity
from chromd.drivers.modules import CommandRefusedError, PumpDriver, PumpReading
from chromd.drivers.transports import Address, ReplyTimeoutError, transport_for

_TOP_BAR = {10: 400, 50: 150}
_INTEGER = "-?[0-9]{1,6}"
_CODES = "[0-9, ]{0,80}"
# A motor current that cannot flicker to zero while the motor turns.
_CLEAR_CURRENT = 5
_OBEY_S = 2.0
_PAUSE_S = 0.1


class KnauerSettings(DriverSettings):
    address: Address
    """As tcp://HOST:10001, or a serial port, at 9600 baud unless it says otherwise."""
    pressure_sensor: bool = True
    """False for a P 2.1S that reports a pressure though it has no sensor."""
    bar_per_count: float = Field(default=1.0, gt=0, le=10)
    """The scale of the pressure: 1, or 0.1 if the pump's display shows a tenth of the reading."""
    watch_motor_current: bool = True
    """Tell from the motor's current whether the pump runs."""
    terminator: Literal["auto", "cr", "lfcr"] = "auto"
    """What ends a command. "auto" is LF CR over TCP, and CR otherwise."""
    reply_timeout_s: float = Field(default=1.0, gt=0, le=3)
    """How long to wait for each reply."""


class _Motor:
    """The pump cannot say whether it runs. Its current can, once it is seen to vary."""

    def __init__(self) -> None:
        self._rests_at_zero = False
        self._shows_from_ml_min = math.inf

    def starting(self) -> None:
        """The current may take a moment to rise, so zero means nothing until it has."""
        self._shows_from_ml_min = math.inf

    def is_running(self, current: int, flow_ml_min: float) -> bool | None:
        if current >= _CLEAR_CURRENT and flow_ml_min:
            self._shows_from_ml_min = min(self._shows_from_ml_min, flow_ml_min)
        if current:
            return True if self._rests_at_zero else None
        self._rests_at_zero = True
        return False if flow_ml_min >= self._shows_from_ml_min else None


class KnauerPumpDriver(PumpDriver[KnauerSettings]):
    """Knauer AZURA P 2.1S and P 4.1S pumps."""

    settings_type = KnauerSettings

    def __init__(self, settings: KnauerSettings) -> None:
        super().__init__(settings)
        self._line = transport_for(settings.address)
        is_tcp = settings.terminator == "auto" and settings.address.startswith("tcp://")
        self._end = "\n\r" if is_tcp or settings.terminator == "lfcr" else "\r"
        self._head = 0
        self._has_sensor = False
        self._motor: _Motor | None = None
        self._wanted_ul_min: int | None = None
        # The pump lists its last five errors for good; only a change is news.
        self._stale_errors: list[int] | None = None
        self._seen_errors: list[int] | None = None

    @property
    def max_flow_ml_min(self) -> float | None:
        return float(self._head) or None

    async def connect(self) -> Identity:
        await self._line.open()
        self._head = int(await self._ask("HEADTYPE", "10|50"))
        if self.settings.pressure_sensor:
            self._has_sensor = await self._ask_if_known("PRESSURE") is not None
        if self.settings.watch_motor_current and await self._ask_if_known("IMOTOR"):
            self._motor = _Motor()
        if (codes := await self._ask_if_known("ERRORS", _CODES)) is not None:
            self._stale_errors = self._seen_errors = _codes(codes)
        return Identity(model=f"AZURA P 2.1S or P 4.1S, {self._head} mL head")

    async def close(self) -> None:
        await self._line.close()

    async def read(self) -> PumpReading:
        flow_ml_min, pressure_bar = int(await self._ask("FLOW")) / 1000, None
        if self._has_sensor:
            pressure_bar = int(await self._ask("PRESSURE")) * self.settings.bar_per_count
        running = await self._is_running(flow_ml_min)
        return PumpReading(flow_ml_min, pressure_bar, running, await self._faults())

    async def set_flow(self, flow_ml_min: float) -> None:
        if not 0 <= flow_ml_min <= self._head:
            raise self._refusal(f"{flow_ml_min:g} mL/min is outside the head's 0 to {self._head}")
        self._wanted_ul_min = round(flow_ml_min * 1000)
        await self._set("FLOW", self._wanted_ul_min)

    async def set_pressure_limits(self, min_bar: float | None, max_bar: float | None) -> None:
        if not self._has_sensor:
            raise self._refusal("the pump has no pressure sensor; remove the pressure limits")
        if not 0 <= (min_bar or 0) <= (math.inf if max_bar is None else max_bar):
            raise self._refusal("the lower pressure limit must be between 0 and the upper one")
        top = _TOP_BAR[self._head]
        if (min_bar or 0) > top:
            raise self._refusal(f"the lower pressure limit is above the head's {top} bar")
        if max_bar is not None:
            await self._set(f"PMAX{self._head}", math.floor(min(max_bar, top)))
        if min_bar is not None:
            await self._set(f"PMIN{self._head}", round(min_bar))

    async def start(self) -> None:
        flow = int(await self._ask("FLOW"))
        if self._wanted_ul_min not in (None, flow):
            raise self._refusal(f"the flow reads back as {flow} µL/min, not {self._wanted_ul_min}")
        if await self._ask_if_known("EXTCONTR") == "1":
            raise self._refusal("the pump takes its flow from the analog input; turn that off")
        await self._faults()
        self._stale_errors = self._seen_errors
        await self._is_running(flow / 1000)
        if self._motor:
            self._motor.starting()
        reply = await self._exchange("ON", "ON")
        if await self._is_running(flow / 1000) or reply == "ON:OK":
            return
        await self.stop()  # It may have started unseen, and must not run unwatched.
        raise self._refusal(f"the pump did not confirm its start ({reply or 'no reply'!a})")

    async def stop(self) -> None:
        replies = []
        for _ in range(3):
            replies.append(await self._exchange("OFF", "OFF"))
            if replies[-1] == "OFF:OK" and await self._comes_to_rest():
                self._stale_errors = self._seen_errors
                return
        if not any(replies):
            raise self._line.error("no reply to OFF; check the cable, and stop the pump by hand")
        raise self._refusal("the pump does not stop; stop it by hand")

    async def _comes_to_rest(self) -> bool:
        deadline = time.monotonic() + _OBEY_S
        while await self._is_running(0.0):
            if time.monotonic() > deadline:
                return False
            await asyncio.sleep(_PAUSE_S)
        return True

    async def _is_running(self, flow_ml_min: float) -> bool | None:
        if not self._motor:
            return None
        return self._motor.is_running(int(await self._ask("IMOTOR")), flow_ml_min)

    async def _faults(self) -> tuple[str, ...]:
        if self._stale_errors is None:
            return ()
        self._seen_errors = codes = _codes(await self._ask("ERRORS", _CODES))
        if not codes:
            self._stale_errors = codes
        if codes == self._stale_errors:
            return ()
        new = ", ".join(map(str, Counter(codes) - Counter(self._stale_errors) or codes))
        return (f"pump error {new} (over-pressure or another cause; see its display)",)

    async def _set(self, name: str, value: int) -> None:
        for _ in range(2):
            reply = await self._exchange(f"{name}:{value}", name)
            if (actual := int(await self._ask(name))) == value:
                return
            if reply:
                break
        raise self._refusal(f"{name} reads back as {actual}, not {value} ({reply or 'no reply'!a})")

    async def _ask(self, name: str, pattern: str = _INTEGER) -> str:
        if (value := await self._ask_if_known(name, pattern)) is None:
            raise self._line.error(f"the pump refuses {name}?; check that it is a P 2.1S or P 4.1S")
        return value

    async def _ask_if_known(self, name: str, pattern: str = _INTEGER) -> str | None:
        """A query, tried again where need be. None if the pump does not know it."""
        refusals = 0
        for _ in range(3):
            reply = await self._exchange(f"{name}?", name)
            if match := re.fullmatch(f"{name}: *({pattern})", reply):
                return match[1]
            if (refusals := refusals + reply.startswith("ERROR:")) == 2:
                return None
            await self._line.discard(_PAUSE_S)
        cause = f"the unexpected reply {reply!a}" if reply else "no reply"
        raise self._line.error(f"{cause} to {name}?; check the cable and the pump's interface menu")

    async def _exchange(self, command: str, name: str) -> str:
        """Send once. Gives the reply that bears ``name``, an error, or else the last noise."""
        await self._line.discard()
        await self._line.write(f"{command}{self._end}".encode())
        deadline, reply = time.monotonic() + self.settings.reply_timeout_s, ""
        with contextlib.suppress(ReplyTimeoutError):
            while not reply.startswith((f"{name}:", "ERROR:")):
                line = await self._line.read_until(b"\r", deadline - time.monotonic())
                reply = line.strip().decode("latin-1")[:100]
        return reply

    def _refusal(self, cause: str) -> CommandRefusedError:
        return CommandRefusedError(f"{self.settings.address}: {cause}")


def _codes(text: str) -> list[int]:
    return [int(code) for code in re.findall("[0-9]+", text) if int(code)]
