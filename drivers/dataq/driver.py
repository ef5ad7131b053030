"""The ``dataq`` driver."""

from __future__ import annotations

import asyncio
import time
from contextlib import suppress

from chromd.drivers.adc import AdcDriver, inputs_of
from chromd.drivers.dataq.settings import DIVIDEND, DataqSettings
from chromd.drivers.dataq.words import Words
from chromd.drivers.interface import Channel, DeviceError, Identity
from chromd.drivers.scans import BrokenStreamError, Pace, Scans
from chromd.drivers.transports import ReplyTimeoutError, transport_for
from chromd.drivers.transports.intake import Intake

_REPLY_S = 2.0
_DIGITAL_PORT = 8
# Packets are as large as fill in this time.
_PACKET_S = 0.025
# How long the rest of a packet, or a reply's padding, may take to follow.
_FOLLOW_S = 0.02


class DataqDriver(AdcDriver[DataqSettings]):
    """DATAQ DI-2108, DI-1110 and DI-1100 USB ADCs, in CDC mode."""

    settings_type = DataqSettings
    _words: Words
    _scans: Scans

    def __init__(self, settings: DataqSettings) -> None:
        super().__init__(settings)
        self._transport = transport_for(settings.address)
        self._intake = Intake(self._transport)
        self._scanning = False
        self._pads = False

    @property
    def channels(self) -> tuple[Channel, ...]:
        return tuple(channel.described(-10, 10) for channel in self.settings.channels)

    @property
    def rate_hz(self) -> float:
        srate, count = self.settings.divisors
        return DIVIDEND / (srate * count)

    @property
    def input_lines(self) -> tuple[int, ...]:
        return self.settings.lines

    async def connect(self) -> Identity:
        await self._transport.open()
        await self._stop()
        model = await self._recognise()
        firmware, serial_number = await self._ask("info 2"), await self._ask("info 6")
        with suppress(ValueError):
            firmware = f"{int(firmware, 16) / 100:.2f}"
        await self._set_up(model)
        await self._start()
        return Identity(f"DI-{model}", serial_number[:8] or None, firmware or None)

    async def close(self) -> None:
        scanning, self._scanning = self._scanning, False
        try:
            if scanning:
                with suppress(DeviceError, TimeoutError):
                    async with asyncio.timeout(_REPLY_S):
                        await self._transport.write(b"stop\r")
        finally:
            await self._transport.close()

    async def _recognise(self) -> str:
        maker, model = await self._ask("info 0"), await self._ask("info 1")
        if maker != "DATAQ" or model not in ("2108", "1110", "1100"):
            raise self._error(f"{f'{maker} {model}'!r:.60} is no DI-2108, DI-1110 or DI-1100")
        if self.settings.model not in (None, model):
            raise self._error(f"this is a DI-{model}; correct model or the address")
        try:
            self.settings.check_model(model)
        except ValueError as error:
            raise self._error(str(error)) from None
        if model != "1100" and (dividend := await self._ask("info 9")) != str(DIVIDEND):
            raise self._error(f"its rate dividend is {dividend!r:.20}; only {DIVIDEND} is known")
        return model

    async def _set_up(self, model: str) -> None:
        settings, inputs = self.settings, inputs_of(self.settings.channels)
        port = bool(settings.lines) and model != "1100"
        words = self._words = Words(model, len(inputs), port=port, checked=settings.check_alignment)
        (srate, count), dec = settings.divisors, settings.dec(model)
        bytes_per_s = words.scan_bytes * DIVIDEND / (srate * dec)
        size = max(n for n in range(8) if n == 0 or 16 << n <= bytes_per_s * _PACKET_S)
        words.packet_bytes = 16 << size
        pace = Pace(self.rate_hz, count // dec, words.packet_bytes / bytes_per_s)
        self._scans = Scans(
            self._events, settings.channels, settings.lines, pace, check_rate=settings.check_rate
        )
        await self._set_if_known("encode 0")
        await self._set(f"ps {size}")
        for position, code in enumerate([*inputs, _DIGITAL_PORT] if port else inputs):
            await self._set(f"slist {position} {code}")
        for code in inputs if model == "2108" else ():
            await self._set(f"filter {code} 1")
        await self._set(f"srate {srate}")
        if model == "2108":
            await self._set(f"dec {dec}")
            await self._set_if_known("deca 1")

    async def _start(self) -> None:
        await self._transport.discard(_FOLLOW_S if self._pads else 0.0)
        self._words.reset()
        self._intake = Intake(self._transport)
        self._scanning = True
        await self._transport.write(b"start 0\r")

    async def _stop(self) -> None:
        self._scanning = False
        try:
            await self._ask("stop")
        except ReplyTimeoutError:
            # The first may have completed half a command that another program left behind.
            await self._ask("stop")

    async def _restart(self, cause: str) -> None:
        await self._stop()
        self._scans.restart(cause)
        await self._start()

    async def _ask(self, command: str) -> str:
        """What follows the command's echo. Leftover data and stale echoes are passed over."""
        await self._transport.write(command.encode() + b"\r")
        deadline = time.monotonic() + _REPLY_S
        with suppress(ReplyTimeoutError):
            while (remaining_s := deadline - time.monotonic()) > 0:
                line = await self._transport.read_until(b"\r", remaining_s)
                text = line.replace(b"\0", b"").decode("latin-1").strip()
                _, echo, value = text.rpartition(command)
                if command == "stop" and text.endswith(command):
                    return ""
                if command != "stop" and echo and value[:1] in ("", " "):
                    self._pads |= b"\0" in line
                    return value.strip()
        raise ReplyTimeoutError(
            f"{self.settings.address}: the device is silent, or does not echo {command!r}; "
            "check the port, and that the unit is in CDC mode (its LED blinks yellow)"
        )

    async def _set(self, command: str) -> None:
        if complaint := await self._ask(command):
            raise self._error(f"{command!r} was refused with {complaint!r:.60}; check the settings")

    async def _set_if_known(self, command: str) -> None:
        """Firmware that lacks this command behaves as if it had been given."""
        with suppress(ReplyTimeoutError):
            await self._ask(command)

    async def _take(self) -> None:
        if self._scans.silence_s(self._intake.read_at) > self.settings.silence_s:
            raise self._error(
                f"the device has been silent for {self.settings.silence_s:g} s; check its cable"
            )
        if data := await self._intake.take():
            self._words.held += data
            await self._read_to_pause(_FOLLOW_S)
            self._record()

    async def _take_rest(self) -> None:
        if self._scanning:
            self._words.held += await self._intake.rest()
            with suppress(DeviceError):
                await self._read_to_pause(0.0)
            self._record()

    async def _read_to_pause(self, patience_s: float) -> None:
        """Read until nothing waits, with a little patience inside a packet."""
        deadline = time.monotonic() + _FOLLOW_S
        while time.monotonic() < deadline:
            piece = await self._transport.read(0.0 if self._words.between_packets else patience_s)
            if not piece:
                return
            self._words.held += piece

    def _record(self) -> None:
        overflowed = self._words.cut_at_overflow()
        self._scans.add(*self._words.take())
        self._scans.settle(time.monotonic())
        if overflowed:
            raise BrokenStreamError("the device's buffer overflowed")

    def _error(self, cause: str) -> DeviceError:
        return self._transport.error(cause)
