"""Known signals for the simulated ADCs, and a listener for their drivers."""

import asyncio
from contextlib import aclosing, asynccontextmanager

import numpy as np

from chromd.drivers import Condition, Gap, Samples
from chromd.simulators.source import Source
from support.waiting import PATIENCE_S


class Constant(Source):
    """Steady voltages, with the contact on line 0 closed."""

    def __init__(self, *levels):
        self.levels = levels

    def volts(self, time_s):
        return np.tile(np.array(self.levels, float), (time_s.size, 1))

    def digital(self, time_s):
        return np.full(time_s.size, 0xFFFE, np.uint16)


class Clock(Source):
    """Every sample says when it was taken: a quarter of a volt for each second."""

    def volts(self, time_s):
        return time_s[:, None] / 4


class Heard:
    """All that a driver's stream has given."""

    def __init__(self, identity, stream):
        self.identity, self._stream = identity, stream
        self.blocks, self.gaps, self.conditions = [], [], []

    async def until(self, condition):
        async with asyncio.timeout(PATIENCE_S):
            while not condition():
                match await anext(self._stream):
                    case Samples() as samples:
                        self.blocks.append(samples)
                    case Gap(cause):
                        self.gaps.append(cause)
                    case Condition() as change:
                        self.conditions.append(change)

    async def more(self, count):
        goal = self.count + count
        await self.until(lambda: self.count >= goal)

    async def gap(self):
        await self.until(lambda: self.gaps)

    @property
    def count(self):
        return sum(block.time_s.size for block in self.blocks)

    def __getattr__(self, field):
        return np.concatenate([getattr(block, field) for block in self.blocks])


@asynccontextmanager
async def listening(driver):
    try:
        identity = await driver.connect()
        async with aclosing(driver.stream()) as stream:
            yield Heard(identity, stream)
    finally:
        await driver.close()


def check_true_times(heard, tolerance_s):
    """The times of a ``Clock``'s samples are right, and they jump once for each gap."""
    steps_s = np.diff(heard.time_s)
    assert (steps_s > 1.5 * np.median(steps_s)).sum() == len(heard.gaps)
    assert np.ptp(heard.values[:, 0] * 4 - heard.time_s) < tolerance_s
