"""The T7's registers, reached through pymodbus."""

from __future__ import annotations

import asyncio
import struct
from collections.abc import Awaitable, Callable

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU

from chromd.drivers.interface import DeviceError
from chromd.drivers.modules import CommandRefusedError
from chromd.drivers.transports.tcp import TcpTransport

FIO, FIO_STATE = 2000, 2500
SCAN_RATE, SCAN_LENGTH, PACKET_SAMPLES, SETTLING, STREAM_RESOLUTION = range(4002, 4012, 2)
BUFFER_BYTES, DESTINATION, DATA_TYPE, SCAN_COUNT = 4012, 4016, 4018, 4020
SCAN_LIST, ENABLE = 4100, 4990
RANGE, NEGATIVE, RESOLUTION = 40000, 41000, 41500
LAST_ERROR, TEST = 55000, 55100
PRODUCT, FIRMWARE, OPTIONS, SERIAL_NUMBER = 60000, 60004, 60010, 60028
FLASH_POINTER, FLASH_DATA = 61810, 61812

_EXCEPTIONS = {1: "unknown function", 2: "unknown register", 3: "bad value", 4: "device failure"}
_CODES = {
    2370: "bad range; correct range_v",
    2375: "bad resolution; lower resolution",
    2605: "a stream is running; stop the other program",
    2607: "bad scan list; check the channels' inputs",
    2608: "the rate is too high; lower rate_hz or resolution",
    2620: "the stream has already stopped",
}


class Registers:
    """Values are given by their ``struct`` layout. No request is ever sent twice."""

    def __init__(self, address: str, timeout_s: float) -> None:
        self._peer = TcpTransport(address)
        self._timeout_s = timeout_s
        self._client: AsyncModbusTcpClient | None = None
        self.error = self._peer.error

    async def open(self) -> None:
        host, port = self._peer.host, self._peer.port
        self._client = AsyncModbusTcpClient(
            host, port=port, timeout=self._timeout_s, retries=0, reconnect_delay=0
        )
        cancels = _cancels()
        connected = await self._client.connect()
        if _cancels() > cancels:
            raise asyncio.CancelledError
        if not connected:
            raise self.error("cannot connect; check the address and that the device is on")

    async def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            client.close()
            await asyncio.sleep(0)  # The event loop closes the socket in its next turn.

    async def read(self, address: int, layout: str) -> tuple[float, ...]:
        count = struct.calcsize(f">{layout}") // 2
        reply = await self._request(
            address, lambda client: client.read_holding_registers(address, count=count)
        )
        if len(reply.registers) != count:
            raise self.error(f"the reply from register {address} has a wrong length; is it a T7?")
        return struct.unpack(f">{layout}", struct.pack(f">{count}H", *reply.registers))

    async def read_one(self, address: int, layout: str) -> float:
        return (await self.read(address, layout))[0]

    async def write(self, address: int, layout: str, *values: float) -> None:
        data = struct.pack(f">{layout}", *values)
        words = list(struct.unpack(f">{len(data) // 2}H", data))
        await self._request(address, lambda client: client.write_registers(address, words))

    async def _request(
        self, address: int, send: Callable[[AsyncModbusTcpClient], Awaitable[ModbusPDU]]
    ) -> ModbusPDU:
        if self._client is None or not self._client.connected:
            raise self.error("connection lost; check the cable")
        cancels = _cancels()
        try:
            reply = await send(self._client)
        except (ModbusException, OSError) as error:
            raise self._lost() from error
        finally:
            # pymodbus may swallow a cancellation, or turn it into an error of its own.
            if _cancels() > cancels:
                raise asyncio.CancelledError
        if reply.isError():
            code = 0 if address == LAST_ERROR else int(await self.read_one(LAST_ERROR, "H"))
            general = _EXCEPTIONS.get(reply.exception_code, f"exception {reply.exception_code}")
            reason = _CODES.get(code, f"{general}, LabJack error {code}")
            raise CommandRefusedError(f"{self._peer.address}: register {address}: {reason}")
        return reply

    def _lost(self) -> DeviceError:
        return self.error("the device is silent, or the connection is lost; check its cable")


def _cancels() -> int:
    task = asyncio.current_task()
    return task.cancelling() if task else 0
