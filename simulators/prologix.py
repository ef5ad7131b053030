"""A Prologix GPIB-USB or GPIB-Ethernet adapter, with one instrument on its bus."""

from __future__ import annotations

import asyncio
import contextlib
import re
import time

from chromd.simulators.device import Device, Link
from chromd.simulators.scpi import Exchange, ScpiDevice

_LINE = re.compile(rb"((?:\x1b.|[^\x1b\r\n])*)[\r\n]", re.DOTALL)
# The adapter drops a plus sign that is not escaped.
_ESCAPED = re.compile(rb"\x1b(.)|\+", re.DOTALL)
_MAX_LINE_BYTES = 8192
_ENDINGS = (b"\r\n", b"\r", b"\n", b"")
_VERSION = "Prologix GPIB-ETHERNET Controller version 01.06.06.00"
# Each setting's first value, lowest and highest.
_SETTINGS = {
    "addr": (0, 0, 30),
    "auto": (0, 0, 1),
    "eoi": (1, 0, 1),
    "eos": (0, 0, 3),
    "eot_char": (0, 0, 255),
    "eot_enable": (0, 0, 1),
    "mode": (1, 0, 1),
    "read_tmo_ms": (500, 1, 3000),
    "savecfg": (1, 0, 1),
}


class PrologixDevice(Device):
    """Puts ``device`` on GPIB, where a reply waits until the adapter reads it."""

    def __init__(self, device: ScpiDevice, gpib_address: int = 22) -> None:
        super().__init__()
        if not 0 <= gpib_address <= 30:
            raise ValueError(f"a GPIB address is from 0 to 30, not {gpib_address}")
        device.on_gpib, device.terminator = True, b"\n"
        self.device = device
        self.gpib_address = gpib_address
        self.settings = {name: first for name, (first, _, _) in _SETTINGS.items()}
        self._output = b""

    async def talk(self, link: Link) -> None:
        exchange, unread = Exchange(self.device, self._hold), b""
        try:
            while True:
                unread = unread[-_MAX_LINE_BYTES:] + await link.read()
                while match := _LINE.match(unread):
                    unread = unread[match.end() :]
                    if match[1] and (reply := await self._act(match[1], exchange)):
                        await link.write(reply)
        finally:
            await exchange.close()

    @property
    def _addressed(self) -> bool:
        return self.settings["mode"] == 1 and self.settings["addr"] == self.gpib_address

    async def _hold(self, reply: bytes) -> None:
        if self._output:
            self.device.queue_error(-410)
        else:
            self._output = reply

    async def _act(self, line: bytes, exchange: Exchange) -> bytes:
        if line.startswith(b"++"):
            name, *arguments = line[2:].decode("latin-1").lower().split() or [""]
            if name == "read":
                return await self._read(exchange)
            answer = await self._obey(name, arguments, exchange)
            return b"" if answer is None else f"{answer}\r\n".encode()
        if self._addressed:
            data = _ESCAPED.sub(rb"\1", line) + _ENDINGS[self.settings["eos"]]
            await _pass_on(data + b"\n" * self.settings["eoi"], exchange)
        return await self._read(exchange) if self.settings["auto"] else b""

    async def _obey(self, name: str, arguments: list[str], exchange: Exchange) -> str | int | None:
        if name in _SETTINGS:
            return self._setting(name, arguments)
        if name not in ("ver", "srq", "spoll", "clr", "trg", "ifc", "llo", "loc", "rst"):
            return "Unrecognized command"
        status = self.device.status_byte(bool(self._output))
        if name == "clr" and self._addressed:
            await exchange.clear()
            self._output = b""
        if name == "trg" and self._addressed:
            await _pass_on(b"*TRG\n", exchange)
        polled = arguments[:1] == [str(self.gpib_address)] if arguments else self._addressed
        answers: dict[str, str | int | None] = {"ver": _VERSION, "srq": status >> 6 & 1}
        return status if name == "spoll" and polled else answers.get(name)

    def _setting(self, name: str, arguments: list[str]) -> int | None:
        if not arguments:
            return self.settings[name]
        _, low, high = _SETTINGS[name]
        with contextlib.suppress(ValueError):
            if low <= int(arguments[0]) <= high:
                self.settings[name] = int(arguments[0])
        return None

    async def _read(self, exchange: Exchange) -> bytes:
        deadline = time.monotonic() + self.settings["read_tmo_ms"] / 1000
        if not self._addressed:
            return b""
        if not (self._output or exchange.busy):
            self.device.queue_error(-420)
        while exchange.busy and not self._output and time.monotonic() < deadline:  # noqa: ASYNC110
            await asyncio.sleep(0.001)
        reply, self._output = self._output, b""
        if reply and self.settings["eot_enable"]:
            reply += bytes([self.settings["eot_char"]])
        return reply


async def _pass_on(data: bytes, exchange: Exchange) -> None:
    exchange.receive(data)
    await asyncio.sleep(0)  # The instrument acts before the adapter's next line does.
