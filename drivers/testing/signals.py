"""The contract of a signal driver, and of its outputs."""

from __future__ import annotations

import asyncio
import math
from contextlib import aclosing
from typing import Any

import numpy as np

from chromd.drivers.interface import Channel, Condition, Gap, Samples, SignalDriver
from chromd.drivers.modules import DigitalOutputs
from chromd.drivers.testing.connecting import Table, build, cancel, connected, in_time, require

BLOCKS = 5
SAMPLES = 10
# A device's own clock is not this far from the rate, but a wrong unit of time is.
RATE_FACTOR = 2.0
# More steps of the period than this between two samples leave room for one that is missing.
LONGEST_STEP = 2.5


async def check_signal(driver_type: type[SignalDriver[Any]], settings: Table) -> None:
    """Stream for a while, set any outputs meanwhile, then cancel and drain."""
    promised = _properties(build(driver_type, settings))
    async with connected(driver_type, settings) as driver:
        require(_properties(driver) == promised, "channels, rate and lines must not change")
        watch = _Watch(driver)
        streaming = asyncio.create_task(watch.run())
        try:
            await watch.more(streaming)
            if isinstance(driver, DigitalOutputs):
                await _set_outputs(driver)
                await watch.more(streaming)
        finally:
            await cancel(streaming, "stream")
        for item in await in_time(driver.drain(), "drain", 5.0):
            watch.take(item)
    usual_step = float(np.median(watch.steps))
    require(
        1 / RATE_FACTOR < usual_step < RATE_FACTOR,
        f"samples must be 1 / rate_hz seconds apart, not {usual_step:g} times that",
    )


def _properties(driver: SignalDriver[Any]) -> tuple[object, ...]:
    channels = driver.channels
    require(channels and all(isinstance(c, Channel) for c in channels), "channels must be Channels")
    require(len({c.name for c in channels}) == len(channels), "channels need different names")
    require(0 < driver.rate_hz < math.inf, "rate_hz must be above 0")
    require(set(driver.input_lines) <= set(range(16)), "input_lines must be from 0 to 15")
    return channels, driver.rate_hz, driver.input_lines, getattr(driver, "output_lines", ())


async def _set_outputs(driver: DigitalOutputs) -> None:
    for line in driver.output_lines:
        for high in (True, False):
            await in_time(driver.set_output(line, high), "set_output")


class _Watch:
    """Judges each item of a stream.

    Attributes:
        steps: Between samples with no gap between them, in periods.
    """

    def __init__(self, driver: SignalDriver[Any]) -> None:
        self._driver = driver
        self._last_s = -math.inf
        self._is_joined = False
        self._blocks = 0
        self._news = asyncio.Event()
        self.steps: list[float] = []

    async def run(self) -> None:
        try:
            async with aclosing(self._driver.stream()) as stream:
                async for item in stream:
                    self.take(item)
                    await asyncio.sleep(0)
            raise AssertionError("stream must go on, or raise DeviceError, but it ended")
        finally:
            self._news.set()

    async def more(self, streaming: asyncio.Task[None]) -> None:
        blocks, steps = self._blocks + BLOCKS, len(self.steps) + SAMPLES
        while self._blocks < blocks or len(self.steps) < steps:
            self._news.clear()
            await in_time(self._news.wait(), "the wait for the next samples")
            if streaming.done():
                streaming.result()

    def take(self, item: object) -> None:
        if isinstance(item, Samples):
            self._check_shapes(item)
            self._check_times(item)
            self._blocks += 1
            self._news.set()
        elif isinstance(item, Gap):
            require(item.cause, "a Gap must give its cause")
            self._is_joined = False
        else:
            require(isinstance(item, Condition), f"stream must not yield {item!r:.60}")

    def _check_shapes(self, samples: Samples) -> None:
        shape = np.shape(samples.time_s)
        require(len(shape) == 1 and shape[0], f"time_s must have shape (n,), n >= 1, not {shape}")
        wanted, found = (*shape, len(self._driver.channels)), np.shape(samples.values)
        require(found == wanted, f"values must have shape {wanted}, not {found}")
        require(not np.isinf(samples.values).any(), "an overload must be NaN, not infinite")
        if self._driver.input_lines:
            require(
                samples.digital is not None and samples.digital.shape == shape,
                "with input_lines, digital must have the shape of time_s",
            )

    def _check_times(self, samples: Samples) -> None:
        steps = np.diff(samples.time_s, prepend=self._last_s) * self._driver.rate_hz
        require(
            np.isfinite(samples.time_s).all() and (steps > 0).all(),
            "time_s must be finite and strictly increasing",
        )
        steps = steps if self._is_joined else steps[1:]
        require((steps < LONGEST_STEP).all(), "a jump in time_s must be announced by a Gap")
        self.steps += steps.tolist()
        self._last_s, self._is_joined = samples.time_s[-1], True
