"""The ``labjack-t7`` driver."""

from __future__ import annotations

import asyncio
from contextlib import AsyncExitStack, suppress

from chromd.drivers.adc import AdcDriver, inputs_of
from chromd.drivers.interface import Channel, DeviceError, Identity
from chromd.drivers.labjack import modbus
from chromd.drivers.labjack.polling import Poller
from chromd.drivers.labjack.settings import LabjackSettings
from chromd.drivers.labjack.streaming import Streamer
from chromd.drivers.modules import CommandRefusedError, DigitalOutputs

_SINGLE_ENDED = 199
_FAREWELL_S = 0.5


class LabjackDriver(AdcDriver[LabjackSettings], DigitalOutputs):
    """LabJack T7 and T7-Pro over Ethernet, streamed or polled, with digital lines."""

    settings_type = LabjackSettings

    def __init__(self, settings: LabjackSettings) -> None:
        super().__init__(settings)
        self._registers = modbus.Registers(settings.address, settings.silence_s)
        self._poller = Poller(settings, self._registers, self._events)
        streams = settings.mode == "stream"
        self._streamer = Streamer(settings, self._registers, self._events) if streams else None

    @property
    def channels(self) -> tuple[Channel, ...]:
        return tuple(each.described(-each.range_v, each.range_v) for each in self.settings.channels)

    @property
    def rate_hz(self) -> float:
        """Once connected, the rate that the device has rounded a stream's to."""
        return (self._streamer or self.settings).rate_hz

    @property
    def input_lines(self) -> tuple[int, ...]:
        return self.settings.lines

    @property
    def output_lines(self) -> tuple[int, ...]:
        return self.settings.digital_outputs

    async def connect(self) -> Identity:
        await self._registers.open()
        identity = await self._identify()
        if await self._registers.read_one(modbus.ENABLE, "I"):
            with suppress(CommandRefusedError):
                await self._registers.write(modbus.ENABLE, "I", 0)
        await self._set_inputs()
        if self._streamer:
            await self._streamer.begin()
        return identity

    async def close(self) -> None:
        async with AsyncExitStack() as closers:
            closers.push_async_callback(self._registers.close)
            if self._streamer:
                closers.push_async_callback(self._streamer.close)
            if self._streamer and self._streamer.running:
                with suppress(DeviceError, TimeoutError):
                    async with asyncio.timeout(_FAREWELL_S):
                        await self._streamer.stop()

    async def set_output(self, line: int, high: bool) -> None:
        where = f"{self.settings.address}: FIO{line}"
        if line not in self.output_lines:
            raise CommandRefusedError(f"{where} is not an output; add it to digital_outputs")
        await self._registers.write(modbus.FIO + line, "H", int(high))
        # Reading the line's own register would turn it into an input.
        if int(await self._registers.read_one(modbus.FIO_STATE, "H")) >> line & 1 != high:
            level = "high" if high else "low"
            raise CommandRefusedError(f"{where} does not go {level}; check for a short circuit")

    async def _identify(self) -> Identity:
        read = self._registers.read_one
        if await read(modbus.TEST, "I") != 0x00112233:
            raise self._error("this is no LabJack; check the address")
        if (product := await read(modbus.PRODUCT, "f")) != 7:
            raise self._error(f"this is a LabJack T{product:g}; only the T7 is supported")
        firmware = await read(modbus.FIRMWARE, "f")
        pro = int(await read(modbus.OPTIONS, "I")) & 1
        serial_number = await read(modbus.SERIAL_NUMBER, "I")
        return Identity("T7-Pro" if pro else "T7", str(serial_number), f"{firmware:.4f}")

    async def _set_inputs(self) -> None:
        settings, write = self.settings, self._registers.write
        for number, channel in zip(inputs_of(settings.channels), settings.channels, strict=True):
            await write(modbus.RANGE + 2 * number, "f", channel.range_v)
            negative = number + 1 if channel.differential else _SINGLE_ENDED
            await write(modbus.NEGATIVE + number, "H", negative)
            if not self._streamer:
                await write(modbus.RESOLUTION + number, "H", settings.resolution)
        for line in settings.lines:
            await self._registers.read(modbus.FIO + line, "H")  # This makes it an input.

    async def _take(self) -> None:
        await (self._streamer or self._poller).take()

    async def _take_rest(self) -> None:
        if self._streamer:
            await self._streamer.take_rest()

    async def _restart(self, cause: str) -> None:
        if self._streamer:
            await self._streamer.restart(cause)

    def _error(self, cause: str) -> DeviceError:
        return self._registers.error(cause)
