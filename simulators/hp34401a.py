"""An HP or Agilent 34401A multimeter."""

from __future__ import annotations

import functools
import math
from collections import deque
from typing import Any

from chromd.simulators.scpi_meter import Meter
from chromd.simulators.scpi_syntax import Number, ScpiError, Switch
from chromd.simulators.source import Source

_MEMORY = 512
_MAX_COUNT = 50_000


class Hp34401aDevice(Meter):
    """Measures the source's first input.

    Served by itself, over a pty or TCP, this is the meter's RS-232 port, which takes no
    ``READ?`` before ``SYST:REM``. Behind a ``PrologixDevice`` it is on GPIB.

    Args:
        speed: How much faster than real time the meter's clock runs.
    """

    clear_byte = b"\x03"
    queues_queries = False

    def __init__(
        self, source: Source | None = None, *, speed: float = 1.0, mains_hz: int = 50
    ) -> None:
        super().__init__("HEWLETT-PACKARD,34401A,0,5-1-1", source, speed, mains_hz, _MEMORY)
        self.terminator = b"\r\n"
        self.remote = False
        self.setting("TRIGger:COUNt", "triggers", Number(1, 1, _MAX_COUNT, endless=True))
        self.setting("SAMPle:COUNt", "samples", Number(1, 1, _MAX_COUNT))
        self.setting("[SENSe:]ZERO:AUTO", "autozero", Switch(True, once=True))
        self.setting("INPut:IMPedance:AUTO", "impedance", Switch(False))
        self.setting("[SENSe:]DETector:BANDwidth", "bandwidth", Number.among(20, 3, 20, 200))
        self.command("INITiate[:IMMediate]", self._initiate_into_memory)
        self.command("SYSTem:VERSion?", lambda: "1991.0")
        for word, remote in (("REMote", True), ("RWLock", True), ("LOCal", False)):
            self.command(f"SYSTem:{word}", functools.partial(self._set_remote, remote))

    def change(self, key: str, value: Any) -> None:
        whole = key in ("triggers", "samples") and math.isfinite(value)
        super().change(key, round(value) if whole else value)

    async def execute(self, line: str) -> bytes:
        if self.armed and math.isinf(self.values["triggers"]) and line.upper() != "*TRG":
            await self.finish()  # Only a device clear ends an endless count.
        return await super().execute(line)

    async def read(self) -> str:
        """Readings go straight to the client, so they neither need the memory nor stay in it."""
        if not (self.remote or self.on_gpib):
            raise ScpiError(550)
        self.memory = deque(maxlen=_MAX_COUNT)
        try:
            return await super().read()
        finally:
            self.abort()
            self.memory = deque(maxlen=_MEMORY)

    def _initiate_into_memory(self) -> None:
        if _MEMORY < self.values["triggers"] * self.values["samples"] < math.inf:
            raise ScpiError(531)
        self.initiate()

    def _set_remote(self, remote: bool) -> None:
        if self.on_gpib:
            raise ScpiError(514)
        self.remote = remote
