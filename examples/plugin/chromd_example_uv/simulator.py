"""The detector's side of the protocol."""

from __future__ import annotations

import asyncio
import itertools
import math
import re
import time

from chromd.simulators import Device, Link

CYCLE_S = 2.0
PEAK_SIGMA_S = 0.1
PEAK_HEIGHT_MAU = 100.0


class UvDevice(Device):
    """It sees one Gaussian peak in the middle of each cycle."""

    async def talk(self, link: Link) -> None:
        async for command in link.commands():
            if command == b"ID?":
                await link.write(b"UV-1,A1234,1.0\n")
            elif setting := re.fullmatch(rb"WL (\d{1,4})", command):
                await link.write(b"WL %d\n" % min(max(int(setting[1]), 190), 700))
            elif setting := re.fullmatch(rb"RUN (5|20|100)", command):
                await _send_samples(link, int(setting[1]))
            else:
                await link.write(b"ERR\n")


async def _send_samples(link: Link, rate_hz: int) -> None:
    began = time.monotonic()
    for index in itertools.count():
        await asyncio.sleep(began + index / rate_hz - time.monotonic())
        sigmas = (index / rate_hz % CYCLE_S - CYCLE_S / 2) / PEAK_SIGMA_S
        value_mau = PEAK_HEIGHT_MAU * math.exp(-(sigmas**2) / 2)
        await link.write(b"%d,%d\n" % (index, round(1000 * value_mau)))
