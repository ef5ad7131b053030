"""What every SCPI instrument has: a command table, an error queue and status registers."""

from __future__ import annotations

import asyncio
import inspect
import math
import re
import time
from collections import deque
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from chromd.simulators.device import Device, Link
from chromd.simulators.scpi_syntax import Number, Parameter, ScpiError, commands_in, header_pattern

_MAX_LINE_BYTES = 4096
_MAX_WAITING_LINES = 1024
_ERROR_QUEUE = 20
_ERRORS = {
    0: "No error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -151: "Invalid string data",
    -211: "Trigger ignored",
    -213: "Init ignored",
    -214: "Trigger deadlock",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data stale",
    -350: "Queue overflow",
    -410: "Query INTERRUPTED",
    -420: "Query UNTERMINATED",
    514: "Command allowed only with RS-232",
    521: "Input buffer overflow",
    531: "Insufficient memory",
    550: "Command not allowed in local",
}
# The standard event bit for each hundred of the negative codes; the rest are device errors.
_EVENT_BITS = {1: 32, 2: 16, 4: 4}

Reply = str | None
Handler = Callable[..., Reply | Awaitable[Reply]]


@dataclass
class Register:
    """``event`` latches what ``condition`` shows only while it lasts."""

    condition: int = 0
    event: int = 0
    enable: int = 0

    def raise_bits(self, bits: int) -> None:
        self.event |= bits & ~self.condition
        self.condition |= bits

    def take_event(self) -> str:
        event, self.event = self.event, 0
        return f"{event:+d}"


class ScpiDevice(Device):
    clear_byte: ClassVar[bytes | None] = None
    """What acts as a device clear on a byte stream."""
    queues_queries: ClassVar[bool] = True
    """Whether a query may follow one that is still being answered."""

    def __init__(self, identity: str) -> None:
        super().__init__()
        self.terminator = b"\n"
        self.on_gpib = False
        self.errors: deque[int] = deque()
        self.values: dict[str, Any] = {}
        """The present settings."""
        self.standard, self.questionable = Register(event=128), Register()
        self.operation, self._service = Register(), Register()
        self._defaults: dict[str, Any] = {}
        self._handlers: list[tuple[re.Pattern[str], Handler, inspect.Signature]] = []
        self._stalled_until = 0.0
        self._faults: list[tuple[str, Callable[[bytes], bytes], float]] = []
        self._add_common_commands(identity)

    def stall(self, seconds: float) -> None:
        """A fault: act on no command for so long. Measuring goes on."""
        self._stalled_until = time.monotonic() + seconds

    def spoil_reply(
        self, query: str, change: Callable[[bytes], bytes] = bytes, delay_s: float = 0.0
    ) -> None:
        """A fault: change or delay the reply to the next line that starts with ``query``."""
        self._faults.append((query.upper(), change, delay_s))

    def command(self, notation: str, handler: Handler) -> None:
        """The handler gets each parameter as text. A later command overrides an earlier one."""
        self._handlers.insert(0, (header_pattern(notation), handler, inspect.signature(handler)))

    def setting(self, notation: str, key: str, kind: Parameter) -> None:
        """A command that sets ``values[key]``, and its query."""

        def ask(limit: str | None = None) -> str:
            if limit is not None and not (isinstance(kind, Number) and limit.isalpha()):
                raise ScpiError(-108)
            return kind.show(self.values[key] if limit is None else kind.parse(limit))

        self.values[key] = self._defaults[key] = kind.default
        self.command(notation, lambda text: self.change(key, kind.parse(text)))
        self.command(notation + "?", ask)

    def change(self, key: str, value: Any) -> None:
        self.values[key] = value

    def reset(self) -> None:
        self.values.update(self._defaults)

    def catch_up(self) -> None:
        """Do what has fallen due since the last command."""

    def device_clear(self) -> None:
        """Stop what is under way."""

    def queue_error(self, code: int) -> None:
        self.standard.event |= _EVENT_BITS.get(-code // 100, 8)
        if len(self.errors) < _ERROR_QUEUE:
            self.errors.append(code)
        else:
            self.errors[-1] = -350

    def status_byte(self, reply_waits: bool = False) -> int:
        self.catch_up()
        summaries = {8: self.questionable, 32: self.standard, 128: self.operation}
        byte = sum(bit for bit, each in summaries.items() if each.event & each.enable)
        byte |= 4 * bool(self.errors) | 16 * reply_waits
        return byte | 64 * bool(byte & self._service.enable)

    async def execute(self, line: str) -> bytes:
        """Act on one line, and return its reply, if any, with the terminator."""
        while (remaining_s := self._stalled_until - time.monotonic()) > 0:  # noqa: ASYNC110
            await asyncio.sleep(min(remaining_s, 0.05))  # A later call may shorten the stall.
        replies = []
        for header, parameters in commands_in(line):
            try:
                if (reply := await self._dispatch(header, parameters)) is not None:
                    replies.append(reply)
            except ScpiError as error:
                self.queue_error(error.code)
        data = ";".join(replies).encode("latin-1") + self.terminator if replies else b""
        for fault in self._faults:
            query, change, delay_s = fault
            if line.upper().startswith(query):
                self._faults.remove(fault)
                await asyncio.sleep(delay_s)
                return change(data)
        return data

    async def talk(self, link: Link) -> None:
        exchange = Exchange(self, link.write)
        try:
            while True:
                data = await link.read()
                if self.clear_byte and self.clear_byte in data:
                    data = data.rpartition(self.clear_byte)[2]
                    await exchange.clear()
                exchange.receive(data)
                await asyncio.sleep(0)
        finally:
            await exchange.close()

    async def _dispatch(self, header: str, parameters: list[str]) -> Reply:
        self.catch_up()
        for pattern, handler, signature in self._handlers:
            if pattern.fullmatch(header):
                try:
                    signature.bind(*parameters)
                except TypeError:
                    too_many = len(parameters) > len(signature.parameters)
                    raise ScpiError(-108 if too_many else -109) from None
                reply = handler(*parameters)
                return await reply if isinstance(reply, Awaitable) else reply
        raise ScpiError(-113)

    def _add_common_commands(self, identity: str) -> None:
        self.command("*IDN?", lambda: identity)
        self.command("*RST", self.reset)
        self.command("*CLS", self._clear_status)
        self.command("*TST?", lambda: "+0")
        self.command("*STB?", lambda: f"{self.status_byte():+d}")
        self.command("*ESR?", self.standard.take_event)
        self.command("SYSTem:ERRor[:NEXT]?", self._next_error)
        self.command("STATus:PRESet", self._preset_status)
        self._add_enable("*ESE", self.standard, 255)
        self._add_enable("*SRE", self._service, 255)
        self.add_register("STATus:QUEStionable", self.questionable)

    def add_register(self, notation: str, register: Register) -> None:
        self.command(notation + "[:EVENt]?", register.take_event)
        self.command(notation + ":CONDition?", lambda: f"{register.condition:+d}")
        self._add_enable(notation + ":ENABle", register, 65535)

    def _add_enable(self, notation: str, register: Register, highest: int) -> None:
        def enable(mask: str) -> None:
            register.enable = math.floor(Number(0, 0, highest, whole=True).parse(mask))

        self.command(notation, enable)
        self.command(notation + "?", lambda: f"{register.enable:+d}")

    def _clear_status(self) -> None:
        self.errors.clear()
        self.standard.event = self.questionable.event = self.operation.event = 0

    def _preset_status(self) -> None:
        self.questionable.enable = self.operation.enable = 0

    def _next_error(self) -> str:
        code = self.errors.popleft() if self.errors else 0
        return f'{code:+d},"{_ERRORS[code]}"'


class Exchange:
    """One client's lines, acted on in order while more arrive."""

    def __init__(self, device: ScpiDevice, send: Callable[[bytes], Awaitable[None]]) -> None:
        self._device = device
        self._send = send
        self._unfinished = b""
        self._lines: deque[str] = deque()
        self._answering = False
        self._worker: asyncio.Task[None] | None = None

    @property
    def busy(self) -> bool:
        return self._worker is not None and not self._worker.done()

    def receive(self, data: bytes) -> None:
        *lines, self._unfinished = (self._unfinished + data).split(b"\n")
        self._unfinished = self._unfinished[: _MAX_LINE_BYTES + 1]
        for line in lines:
            if len(line) > _MAX_LINE_BYTES or len(self._lines) >= _MAX_WAITING_LINES:
                self._device.queue_error(521)
            elif b"?" in line and self._answering and not self._device.queues_queries:
                self._device.queue_error(-410)
            else:
                self._lines.append(line.decode("latin-1").strip())
        if self._lines and not self.busy:
            if self._worker is not None:
                self._worker.result()
            self._worker = asyncio.create_task(self._work())

    async def clear(self) -> None:
        await self.close()
        self._device.device_clear()

    async def close(self) -> None:
        """Drop what still waits, such as a ``READ?`` that will never end."""
        worker, self._worker, self._unfinished = self._worker, None, b""
        if worker is not None:
            worker.cancel()
            await asyncio.gather(worker, return_exceptions=True)
        self._lines.clear()
        self._answering = False

    async def _work(self) -> None:
        while self._lines:
            line = self._lines.popleft()
            self._answering = "?" in line
            reply = await self._device.execute(line)
            self._answering = False
            if reply:
                await self._send(reply)
