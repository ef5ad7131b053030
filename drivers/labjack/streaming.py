"""Stream mode: the device times the scans, and pushes them to a second port."""

from __future__ import annotations

from collections import deque
from contextlib import suppress

import numpy as np

from chromd.drivers.adc import inputs_of
from chromd.drivers.interface import Condition, Event, Floats
from chromd.drivers.labjack import modbus
from chromd.drivers.labjack.packets import NOMINAL, Packets
from chromd.drivers.labjack.settings import LabjackSettings
from chromd.drivers.modules import CommandRefusedError
from chromd.drivers.scans import Pace, Scans
from chromd.drivers.transports.intake import Intake
from chromd.drivers.transports.tcp import TcpTransport

_CALIBRATION_AT = 0x3C4000
# Constants further than this from the nominal ones are damaged.
_CALIBRATION_TOLERANCE = 0.05
_PACKET_S, _MAX_PACKET_SAMPLES = 0.025, 512


class Streamer:
    _scans: Scans
    _packets: Packets

    def __init__(
        self, settings: LabjackSettings, registers: modbus.Registers, events: deque[Event]
    ) -> None:
        self._settings = settings
        self._registers = registers
        self._events = events
        host = settings.address.rpartition(":")[0]
        self._port = TcpTransport(f"{host}:{settings.port_of_stream}")
        self._intake = Intake(self._port)
        self.rate_hz = settings.rate_hz
        self.running = False
        self._begun = False

    async def begin(self) -> None:
        settings = self._settings
        calibration = await self._read_calibration()
        asked_hz = settings.rate_hz * settings.factor
        scans = max(min(int(asked_hz * _PACKET_S), _MAX_PACKET_SAMPLES // settings.width), 1)
        await self._set_up(asked_hz, scans * settings.width)
        await self._start()
        actual_hz = await self._registers.read_one(modbus.SCAN_RATE, "f")
        if not 0.5 < actual_hz / asked_hz < 2:
            raise self._registers.error(f"it scans at {actual_hz:g} Hz; change rate_hz")
        if actual_hz != float(np.float32(asked_hz)):
            self.rate_hz = actual_hz / settings.factor
        pace = Pace(self.rate_hz, settings.factor, scans / actual_hz)
        self._scans = Scans(
            self._events, settings.channels, settings.lines, pace, check_rate=settings.check_rate
        )
        self._packets = Packets(settings, calibration, self._scans, self._events)
        self._begun = True

    async def close(self) -> None:
        await self._port.close()

    async def stop(self) -> None:
        self.running = False
        with suppress(CommandRefusedError):  # It may have stopped by itself.
            await self._registers.write(modbus.ENABLE, "I", 0)

    async def restart(self, cause: str) -> None:
        await self.stop()
        # A new connection holds nothing of the old stream.
        await self._port.close()
        self._packets.reset()
        self._scans.restart(cause)
        await self._start()

    async def take(self) -> None:
        if self._scans.silence_s(self._intake.read_at) > self._settings.silence_s:
            raise self._port.error(
                f"the stream has been silent for {self._settings.silence_s:g} s; "
                "check the cable and stream_port (a T7 does not stream over WiFi)"
            )
        self._record(await self._intake.take())

    async def take_rest(self) -> None:
        if self.running and self._begun:
            self._record(await self._intake.rest())

    def _record(self, data: bytes) -> None:
        try:
            self._packets.feed(data)
        finally:
            self._scans.settle(self._intake.read_at)

    async def _start(self) -> None:
        await self._port.open()
        self._intake = Intake(self._port)
        self.running = True
        await self._registers.write(modbus.ENABLE, "I", 1)

    async def _set_up(self, scan_hz: float, packet_samples: int) -> None:
        settings, write = self._settings, self._registers.write
        addresses = [2 * number for number in inputs_of(settings.channels)]
        addresses += [modbus.FIO_STATE] if settings.lines else []
        await write(modbus.SCAN_RATE, "f", scan_hz)
        await write(modbus.SCAN_LENGTH, "I", len(addresses))
        await write(modbus.PACKET_SAMPLES, "I", packet_samples)
        await write(modbus.SETTLING, "f", settings.settling_us)
        await write(modbus.STREAM_RESOLUTION, "I", settings.resolution)
        await write(modbus.BUFFER_BYTES, "I", 32768)
        await write(modbus.DESTINATION, "I", 1)
        await write(modbus.DATA_TYPE, "I", 0)
        await write(modbus.SCAN_COUNT, "I", 0)
        await write(modbus.SCAN_LIST, f"{len(addresses)}I", *addresses)

    async def _read_calibration(self) -> Floats:
        floats: list[float] = []
        for offset in (0, 32):
            await self._registers.write(modbus.FLASH_POINTER, "I", _CALIBRATION_AT + offset)
            floats += await self._registers.read(modbus.FLASH_DATA, "8f")
        stored = np.reshape(floats, (4, 4))[:, :3]
        if np.allclose(stored, NOMINAL, rtol=_CALIBRATION_TOLERANCE, atol=0):
            return stored
        message = "the device's calibration is damaged, so nominal values are used; recalibrate it"
        self._events.append(Condition("calibration", message))
        return NOMINAL
