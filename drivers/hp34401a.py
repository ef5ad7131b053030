"""The HP or Agilent 34401A multimeter, asked for one reading at a time."""

from __future__ import annotations

import asyncio
import re
import time
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from chromd.drivers.clocks import PollClock
from chromd.drivers.interface import Event, Gap, Identity, Samples
from chromd.drivers.prologix import READ_TIMEOUT_S, PrologixTransport
from chromd.drivers.scpi import Scpi
from chromd.drivers.scpi_meter import MeterDriver, MeterSettings
from chromd.drivers.transports import Transport, transport_for

_CEILING_HZ = {"rs232": 30.0, "gpib": 140.0, "prologix": 140.0}
_GPIB_OVERHEAD_S = 0.0065
_HIGHEST_BAUD = 9600
# READ? and its reply are 23 bytes, of 11 bits each.
_POLL_BITS = 23 * 11
_CLEAR_S = 0.2
# RS-232 has no checksum, so only the fixed width shows that a byte was lost.
_READING = re.compile(r"[+-][0-9]\.[0-9]{8}E[+-][0-9]{2}|[+-]?9\.90*E\+?37")


class Hp34401aSettings(MeterSettings):
    interface: Literal["rs232", "gpib", "prologix"] | None = None
    """Default: gpib for a VISA resource other than ASRL or SOCKET, or else rs232."""
    gpib_address: int = Field(default=22, ge=0, le=30)
    """The meter's address behind a Prologix adapter."""
    high_impedance: bool = False
    """An input above 10 GΩ on the ranges up to 10 V, in place of 10 MΩ."""
    terminals: Literal["front", "rear"] | None = None
    """Refuse to connect unless the meter's switch selects these."""
    reply_timeout_s: float = Field(default=0.25, gt=0, le=600)
    """A reading that is this much overdue is dropped, since its time is not known."""
    command_pause_s: float = Field(default=0.0, ge=0, le=1)
    """A pause after each set-up command, for a link that has no handshake."""

    @model_validator(mode="after")
    def _check_interface(self) -> Self:
        if self.link != "prologix" and self.gpib_address != 22:
            raise ValueError('gpib_address is for an adapter; add interface = "prologix"')
        if self.link == "prologix" and self.reading_s >= READ_TIMEOUT_S:
            raise ValueError("a Prologix adapter waits 3 s at most; lower nplc or end autozero")
        return self

    @property
    def link(self) -> str:
        return self.interface or ("gpib" if transport_for(self.address).whole_messages else "rs232")

    @property
    def overhead_s(self) -> float:
        if self.link != "rs232":
            return _GPIB_OVERHEAD_S
        baud = transport_for(self.address).max_bytes_per_s * 10 or _HIGHEST_BAUD
        return _POLL_BITS / min(baud, _HIGHEST_BAUD)

    @property
    def ceiling_hz(self) -> float:
        return _CEILING_HZ[self.link]

    def transport(self) -> Transport:
        address = self.address
        if self.link == "prologix":
            return PrologixTransport(transport_for(address), self.gpib_address)
        if address.startswith("serial://") and "framing=" not in address:
            address += ("&" if "?" in address else "?") + "framing=8N2"
        return transport_for(address)


class Hp34401aDriver(MeterDriver[Hp34401aSettings]):
    """The HP or Agilent 34401A multimeter, over RS-232, GPIB or a Prologix adapter."""

    settings_type = Hp34401aSettings

    def __init__(self, settings: Hp34401aSettings) -> None:
        scpi = Scpi(settings.transport(), settings.silence_s, settings.command_pause_s)
        super().__init__(settings, scpi)
        self._clock = PollClock(settings.rate_hz)
        self._timeout_s = settings.reading_s + settings.overhead_s + settings.reply_timeout_s
        self._due = 0.0

    async def connect(self) -> Identity:
        settings = self.settings
        await self._scpi.transport.open()
        if settings.link == "rs232":
            self._farewell = ("SYST:LOC",)
            await self._scpi.send("SYST:REM")
        identity = await self._identify("34401A")
        await self._scpi.send(
            *("*RST", "*CLS", 'FUNC "VOLT:DC"'),
            f"VOLT:DC:RANG {settings.range_v:g}",
            "VOLT:DC:RANG:AUTO OFF",
            f"VOLT:DC:NPLC {settings.cycles:g}",
            f"ZERO:AUTO {'ON' if settings.autozero else 'OFF'}",
            *(["INP:IMP:AUTO ON"] if settings.high_impedance else []),
            *("TRIG:SOUR IMM", "TRIG:COUN 1", "SAMP:COUN 1"),
        )
        await self._scpi.check_errors()
        await self._check_terminals()
        return identity

    async def _wake(self) -> None:
        """Ctrl-C ends an endless measurement that another program has left running."""
        if self.settings.link == "rs232":
            await self._scpi.transport.write(b"\x03")
            await self._scpi.transport.discard(_CLEAR_S)
            # The empty line ends the Ctrl-C, should the meter take it for text.
            await self._scpi.send("", "SYST:REM")

    async def _check_terminals(self) -> None:
        wanted = self.settings.terminals
        if wanted and await self._scpi.text("ROUT:TERM?") != wanted[:4].upper():
            raise self._scpi.transport.error(
                f"the {wanted} terminals are not selected; press the meter's Front/Rear switch"
            )

    async def _take(self) -> list[Event]:
        await asyncio.sleep(self._due - time.monotonic())
        sent_at, period_s = time.monotonic(), 1 / self.rate_hz
        # A short delay is made up for; after a long one the schedule starts afresh.
        on_time = sent_at - self._due < period_s / 2
        self._due = (self._due if on_time else sent_at) + period_s
        reply = await self._scpi.ask("READ?", self._timeout_s)
        if reply is None or not _READING.fullmatch(reply):
            await self._recover()
            return [
                Gap("a reading came late or not at all" if reply is None else "unreadable reply")
            ]
        events: list[Event] = []
        for item in self._clock.feed(np.array([[float(reply)]]), self._scpi.asked_at):
            if isinstance(item, Samples):
                events += self._samples(item.time_s, item.values[:, 0])
            else:
                events.append(item)
        return [*events, *self._clock.meter.judge()] if self.settings.check_rate else events

    async def _recover(self) -> None:
        if isinstance(self._scpi.transport, PrologixTransport):
            await self._scpi.transport.clear()
        await self._scpi.get_in_step()
