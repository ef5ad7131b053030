"""``serial:///dev/PORT?baud=9600&framing=8N1&flow=none``: a serial port or a pty."""

from __future__ import annotations

import contextlib
import errno
import os
import re
import termios
from urllib.parse import parse_qsl, unquote

import serial

from chromd.drivers.transports.descriptor import DescriptorTransport
from chromd.drivers.transports.worker import Worker

# Each option's default, its pattern, and the pattern in words.
_OPTIONS = {
    "baud": ("9600", r"[1-9][0-9]{1,7}", "a whole number such as 115200"),
    "framing": ("8N1", r"[5-8][NEOMS][12]", "data bits, parity and stop bits, such as 8N1 or 7E2"),
    "flow": ("none", r"none|rtscts|xonxoff", "none, rtscts or xonxoff"),
    "dtr": ("on", r"on|off", "on or off"),
    "rts": ("on", r"on|off", "on or off"),
}
_REMEDIES = {
    errno.ENOENT: "no such port; check the path and the cable",
    errno.EACCES: "permission denied; add the user to the port's group, usually dialout",
    errno.EAGAIN: "the port is in use; stop the other program",
    errno.EBUSY: "the port is in use; stop the other program",
}


def _options(address: str, query: str) -> dict[str, str]:
    given: dict[str, str] = {}
    for key, value in parse_qsl(query, keep_blank_values=True):
        if key not in _OPTIONS:
            raise ValueError(f"{address!r}: unknown option {key!r}; use {', '.join(_OPTIONS)}")
        if key in given:
            raise ValueError(f"{address!r}: {key} is given twice; keep one")
        _, pattern, expected = _OPTIONS[key]
        if not re.fullmatch(pattern, value, re.IGNORECASE | re.ASCII):
            raise ValueError(f"{address!r}: {key} must be {expected}")
        given[key] = value.lower()
    return {key: given.get(key, default) for key, (default, _, _) in _OPTIONS.items()}


class SerialTransport(DescriptorTransport):
    def __init__(self, address: str) -> None:
        super().__init__(address)
        path, _, query = address.removeprefix("serial://").partition("?")
        self.path = unquote(path)
        if not self.path.startswith("/") or self.path.endswith("/") or "\0" in self.path:
            raise ValueError(f"{address!r}: give the port's full path, as in serial:///dev/ttyUSB0")
        self.options = _options(address, query)
        self.max_bytes_per_s = int(self.options["baud"]) / 10
        self._port: serial.Serial | None = None
        # Opening and closing a USB adapter can block for seconds.
        self._worker = Worker()

    async def open(self) -> None:
        try:
            await self._worker.call(self._open)
        except (OSError, ValueError, termios.error) as error:
            other = f"{error}; check that it is a serial port that supports these settings"
            remedy = _REMEDIES.get(getattr(error, "errno", 0), other)
            raise self.error(f"cannot open: {remedy}") from error

    async def close(self) -> None:
        await self._worker.finish(self._release)

    def _fileno(self) -> int:
        if self._port is None:
            raise self.error("not connected")
        return self._port.fileno()

    def _open(self) -> None:
        bits, parity, stop_bits = list(self.options["framing"].upper())
        port = serial.Serial(
            baudrate=int(self.options["baud"]),
            bytesize=int(bits),
            parity=parity,
            stopbits=int(stop_bits),
            rtscts=self.options["flow"] == "rtscts",
            xonxoff=self.options["flow"] == "xonxoff",
            exclusive=True,
        )
        port.port = self.path
        port.dtr = self.options["dtr"] == "on"
        port.rts = self.options["rts"] == "on"
        port.open()
        self._port = port
        attributes = termios.tcgetattr(port)
        # With VMIN at 0, an idle port would read like one that was unplugged.
        attributes[6][termios.VMIN] = 1
        # A byte with a parity or framing error then reads as NUL, and never as a wrong digit.
        attributes[0] = attributes[0] & ~termios.IGNPAR | termios.INPCK
        termios.tcsetattr(port, termios.TCSANOW, attributes)
        os.set_blocking(port.fileno(), False)

    def _release(self) -> None:
        port, self._port = self._port, None
        if port is None:
            return
        with contextlib.suppress(OSError, termios.error):
            # Closing would wait half a minute for output that flow control holds back.
            if self.options["flow"] != "none":
                port.reset_output_buffer()
        with contextlib.suppress(OSError):
            port.close()
