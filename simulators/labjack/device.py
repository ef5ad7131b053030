"""The T7's Modbus TCP port."""

from __future__ import annotations

import struct

import numpy as np

from chromd.simulators.adc_inputs import Inputs
from chromd.simulators.device import Device, Link
from chromd.simulators.labjack import registers as reg
from chromd.simulators.labjack.converter import Converter
from chromd.simulators.labjack.registers import RefusalError
from chromd.simulators.labjack.stream import Scan, Separator, StreamPort
from chromd.simulators.source import Source

_READ, _WRITE_ONE, _WRITE = 3, 6, 16
_MAX_SAMPLES_PER_S = 100_000
_SCAN_CLOCK_HZ = 10_000_000
_TIMER_HZ = 40_000_000
_ANALOG = range(0, 2 * reg.INPUTS, 2)
_LINES = range(reg.FIO, reg.FIO + 8)


class LabjackDevice(Device):
    """Serve ``stream`` too, on a second port. It also has the stream's faults.

    Args:
        source: What is wired to it. Default: ``chromatogram()``, as millivolts on input 0.
        speed: Times real time.
        pro: With the high-resolution converter.
        gain_error: How far the calibrated slopes are from the nominal ones, as a fraction.
        separator: Whether a scan of 0xFFFF marks an overflow's gap. It takes the place of a
            scan, which is ``counted`` among the skipped ones or is an ``extra`` one.
    """

    def __init__(
        self,
        source: Source | None = None,
        *,
        speed: float = 1.0,
        pro: bool = True,
        gain_error: float = 0.0,
        separator: Separator = "counted",
    ) -> None:
        super().__init__()
        self._registers = reg.power_up(pro=pro)
        self._inputs = Inputs(source, speed)
        self._converter = Converter(self._inputs, self._registers, gain_error)
        self.stream = StreamPort(self._converter, separator)
        self.outputs = self._converter.outputs
        """The level of each line that is an output."""
        self.shorted_lines: set[int] = set()
        """A fault: these outputs stay low."""
        self.mute = False
        """A fault: ignore all requests."""

    async def talk(self, link: Link) -> None:
        data = b""
        while True:
            while len(data) < 6 or len(data) < 6 + int.from_bytes(data[4:6]):
                data += await link.read()
            transaction, protocol, length = struct.unpack_from(">3H", data)
            if protocol or length < 2:
                return
            unit, request, data = data[6], data[7 : 6 + length], data[6 + length :]
            if not self.mute:
                reply = self._reply(request)
                await link.write(struct.pack(">3HB", transaction, 0, len(reply) + 1, unit) + reply)

    def _reply(self, request: bytes) -> bytes:
        try:
            return request[:1] + self._obey(request[0], request[1:])
        except RefusalError as refusal:
            self._registers[reg.LAST_ERROR].value = refusal.code
            return bytes([request[0] | 0x80, refusal.exception])

    def _obey(self, function: int, body: bytes) -> bytes:
        if function not in (_READ, _WRITE_ONE, _WRITE):
            raise RefusalError(reg.BAD_FUNCTION)
        address, count = int.from_bytes(body[:2]), int.from_bytes(body[2:4])
        if function == _READ and len(body) == 4 and 1 <= count <= 127:
            return bytes([2 * count]) + self._read_block(address, count)
        if function == _WRITE_ONE and len(body) == 4:
            self._write_block(address, body[2:])
        elif function == _WRITE and count and len(body) - 5 == 2 * count == body[4]:
            self._write_block(address, body[5:])
        else:
            raise RefusalError(reg.BAD_VALUE)
        return body[:4]

    def _span(self, address: int, count: int) -> tuple[list[int], str]:
        """The registers that a request covers, each of them whole, and their layout."""
        addresses, end = [], address + count
        while address < end and address in self._registers:
            addresses.append(address)
            address += struct.calcsize(self._registers[address].layout) // 2
        if address != end:
            raise RefusalError(reg.BAD_ADDRESS)
        return addresses, ">" + "".join(self._registers[each].layout for each in addresses)

    def _read_block(self, address: int, count: int) -> bytes:
        if address == reg.FLASH_DATA and count % 2 == 0:
            pointer = self._registers[reg.FLASH_POINTER]
            data = self._converter.flash(int(pointer.value), 2 * count)
            pointer.value = (pointer.value + len(data)) % 2**32
            return data
        addresses, layout = self._span(address, count)
        return struct.pack(layout, *map(self._read, addresses))

    def _read(self, address: int) -> float:
        if address in _ANALOG:
            self._require_idle()
            return float(self._converter.volts(address // 2, np.array([self._inputs.now_s()]))[0])
        if address in _LINES:
            self.outputs.pop(address - reg.FIO, None)
        if address in _LINES or address == reg.FIO_STATE:
            return int(self._converter.counts(address, np.array([self._inputs.peek_s()]))[0])
        if address == reg.TIMER:
            return int(self._inputs.now_s() * _TIMER_HZ) % 2**32
        if address == reg.ENABLE:
            return int(self.stream.scan is not None)
        return self._registers[address].value

    def _write_block(self, address: int, data: bytes) -> None:
        addresses, layout = self._span(address, len(data) // 2)
        for each, value in zip(addresses, struct.unpack(layout, data), strict=True):
            register = self._registers[each]
            if not register.allowed:
                raise RefusalError(reg.BAD_ADDRESS)
            number = float(f"{value:.7g}") if register.layout == "f" else value
            if number not in register.allowed:
                raise RefusalError(reg.BAD_VALUE, register.code)
            self._write(each, number)

    def _write(self, address: int, value: float) -> None:
        if address in _LINES:
            self._drive(address - reg.FIO, bool(value))
        elif address == reg.FIO_STATE:
            for line in list(self.outputs):
                if not int(value) >> 8 + line & 1:  # The high byte shields lines.
                    self._drive(line, bool(int(value) >> line & 1))
        elif address == reg.ENABLE and value:
            self._start()
        elif address == reg.ENABLE:
            if self.stream.scan is None:
                raise RefusalError(reg.FAILURE, reg.NOT_STREAMING)
            self.stream.scan = None
        else:
            if address != reg.FLASH_POINTER:
                self._require_idle()
            if address == reg.SCAN_RATE and value:
                value = _SCAN_CLOCK_HZ / max(round(_SCAN_CLOCK_HZ / value), 1)
            self._registers[address].value = value

    def _drive(self, line: int, high: bool) -> None:
        self.outputs[line] = high and line not in self.shorted_lines

    def _require_idle(self) -> None:
        if self.stream.scan is not None:
            raise RefusalError(reg.FAILURE, reg.STREAMING)

    def _start(self) -> None:
        self._require_idle()
        number = {address: int(register.value) for address, register in self._registers.items()}
        addresses = [number[reg.SCAN_LIST + 2 * n] for n in range(number[reg.SCAN_LENGTH])]
        if not addresses or not {*addresses} <= {*_ANALOG, *_LINES, reg.FIO_STATE}:
            raise RefusalError(reg.FAILURE, reg.BAD_SCAN_LIST)
        rate_hz = self._registers[reg.SCAN_RATE].value
        if not 0 < rate_hz * len(addresses) <= _MAX_SAMPLES_PER_S:
            raise RefusalError(reg.FAILURE, reg.TOO_FAST)
        scan = Scan(
            addresses,
            period_s=1 / rate_hz,
            packet_samples=number[reg.PACKET_SAMPLES] or 512,
            buffer_bytes=number[reg.BUFFER_BYTES] or 4096,
            limit=number[reg.SCAN_COUNT],
            pushed=bool(number[reg.DESTINATION] & 1),
            start_s=self._inputs.now_s(),
        )
        self.stream.start(scan)
