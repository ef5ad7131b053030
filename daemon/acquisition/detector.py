"""The connection to a detector or ADC."""

from __future__ import annotations

import asyncio
from contextlib import aclosing, suppress
from typing import Any

from chromd.daemon.acquisition.connection import Connection
from chromd.drivers import Channel, Condition, DeviceError, Gap, Samples, SignalDriver


class Detector(Connection[SignalDriver[Any]]):
    """Passes on the driver's stream."""

    @property
    def channels(self) -> tuple[Channel, ...]:
        return self.driver.channels

    @property
    def rate_hz(self) -> float:
        return self.driver.rate_hz

    async def _serve(self) -> None:
        try:
            async with aclosing(self.driver.stream()) as stream:
                async for item in stream:
                    self._pass_on(item)
                    # A flooding device always has more, and must not starve the others.
                    await asyncio.sleep(0)
        except asyncio.CancelledError:
            # Drivers read in bursts, so some of what has arrived is still with the driver.
            with suppress(Exception):
                for item in await self.driver.drain():
                    self._pass_on(item)
            raise
        raise DeviceError("the driver ended its stream")

    def _pass_on(self, item: Samples | Gap | Condition) -> None:
        if isinstance(item, Samples):
            self._take(item)
        elif isinstance(item, Gap):
            self._listener.device_gap(self, item.cause)
        else:
            self._note(item)
