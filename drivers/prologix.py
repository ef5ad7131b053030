"""A GPIB instrument behind a Prologix GPIB-USB or GPIB-Ethernet adapter."""

from __future__ import annotations

import re

from chromd.drivers.transports import Transport

READ_TIMEOUT_S = 3.0
"""The longest that the adapter can wait for an instrument."""


class PrologixTransport(Transport):
    """Each write is one SCPI line. After a query, the adapter is told to fetch the reply."""

    def __init__(self, adapter: Transport, gpib_address: int) -> None:
        super().__init__(f"{adapter.address} (GPIB {gpib_address})")
        self._adapter = adapter
        self._gpib_address = gpib_address

    async def open(self) -> None:
        await self._adapter.open()
        # The adapter keeps its settings through a power cut, so none is taken for granted.
        setup = (
            "savecfg 0",  # Months of reconnecting would wear out its EEPROM.
            *("mode 1", "auto 0", "eoi 1", f"addr {self._gpib_address}", "eos 2", "eot_enable 0"),
            *(f"read_tmo_ms {READ_TIMEOUT_S * 1000:.0f}", "clr"),
        )
        await self._adapter.write("".join(f"++{command}\n" for command in setup).encode())

    async def close(self) -> None:
        await self._adapter.close()

    async def write(self, data: bytes) -> None:
        line = re.sub(rb"[\r\n\x1b+]", b"\x1b\\g<0>", data.removesuffix(b"\n"))
        await self._adapter.write(line + (b"\n++read eoi\n" if b"?" in line else b"\n"))

    async def clear(self) -> None:
        """End what the instrument is doing, and drop the reply that it holds."""
        await self._adapter.write(b"++clr\n")

    async def _receive(self, timeout_s: float) -> bytes:
        return await self._adapter.read(timeout_s)
