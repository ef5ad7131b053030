"""Feeds the line driver from scripts and sockets, and collects what it yields."""

import asyncio
import contextlib
from dataclasses import dataclass, field

import numpy as np

from chromd.drivers import Condition, DeviceError, Gap, Samples
from chromd.drivers.line import LineDriver
from chromd.drivers.line.settings import LineSettings
from chromd.drivers.line.streaming import Stream
from chromd.simulators import Device, serve_pty, serve_tcp

WIRES = ["tcp", "serial", "visa socket", "visa serial"]


def line_settings(columns=1, **keys):
    channels = [{"name": f"ch{number}"} for number in range(columns)]
    defaults = {"address": "tcp://127.0.0.1:1", "rate_hz": 20, "channels": channels}
    return LineSettings.model_validate(defaults | keys)


@dataclass
class Record:
    events: list = field(default_factory=list)
    error: DeviceError | None = None

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    @property
    def rows(self):
        return [row for block in self.of(Samples) for row in block.values.tolist()]

    @property
    def values(self):
        return [row[0] for row in self.rows]

    @property
    def times(self):
        times = np.concatenate([[], *(block.time_s for block in self.of(Samples))])
        assert (np.diff(times) > 0).all()
        return times

    @property
    def gaps(self):
        return [gap.cause for gap in self.of(Gap)]

    def messages(self, key):
        return [event.message for event in self.of(Condition) if event.key == key]


def play(arrivals, columns=1, from_start=True, **keys):
    """Run (seconds, bytes) pairs through the driver's logic, in no real time."""
    stream = Stream(line_settings(columns, **keys), 0.0, from_start=from_start)
    record, now = Record(), 0.0
    try:
        for now, data in arrivals:
            record.events += stream.feed(data, now)
            stream.check_silence(now)
    except DeviceError as error:
        record.error = error
    record.events += stream.finish(now)
    return record


def at_once(data, columns=1, **keys):
    return play([(0.0, data)], columns, **keys)


class Scripted(Device):
    """A device whose whole behaviour is one coroutine function of its link."""

    def __init__(self, script):
        super().__init__()
        self.script = script

    async def talk(self, link):
        await self.script(link)


async def record_until(done, address, columns=1, **keys):
    """Run the driver until ``done(record)`` holds or it raises."""
    driver, record = LineDriver(line_settings(columns, address=address, **keys)), Record()
    try:
        async with asyncio.timeout(60):
            await driver.connect()
            async with contextlib.aclosing(driver.stream()) as events:
                async for event in events:
                    record.events.append(event)
                    if done(record):
                        break
    except DeviceError as error:
        record.error = error
    finally:
        await driver.close()
    return record


@contextlib.asynccontextmanager
async def serve_on(wire, device, folder):
    """Serve a device, and give its address for one of the ``WIRES``."""
    link = folder / "port"
    async with serve_pty(device, link) if "serial" in wire else serve_tcp(device) as address:
        yield {
            "visa socket": f"visa:TCPIP::127.0.0.1::{address.rpartition(':')[2]}::SOCKET",
            "visa serial": f"visa:ASRL{link}::INSTR",
        }.get(wire, address)
