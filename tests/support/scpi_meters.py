"""Runs a multimeter's driver against a device, and talks to a simulated meter."""

import asyncio
import contextlib

import numpy as np

from chromd.drivers import DeviceError, transport_for
from chromd.drivers.testing import connected
from chromd.simulators import serve_tcp
from chromd.simulators.source import Source
from support.line_devices import Record


class Stopwatch(Source):
    """One millivolt a second, so that each reading in mV tells when it was really taken."""

    def volts(self, time_s):
        return time_s[:, np.newaxis] / 1000


class Steady(Source):
    def __init__(self, level_v):
        self.level_v = level_v

    def volts(self, time_s):
        return np.full((time_s.size, 1), self.level_v)


def table(address="tcp://127.0.0.1:1", **keys):
    return {"address": address, "rate_hz": 20, "channels": [{"name": "fid", "unit": "mV"}]} | keys


async def collect(driver, done):
    """What the driver yields until ``done(record)`` holds or it raises."""
    record = Record()
    try:
        async with asyncio.timeout(60), contextlib.aclosing(driver.stream()) as events:
            async for event in events:
                record.events.append(event)
                if done(record):
                    break
    except DeviceError as error:
        record.error = error
    return record


async def run(driver_type, device, done, **keys):
    async with (
        serve_tcp(device) as address,
        connected(driver_type, table(address, **keys)) as driver,
    ):
        return await collect(driver, done)


def after(count, fault, done):
    """A ``done`` that also causes a fault once ``count`` samples have come."""
    faults = [fault]

    def check(record):
        if faults and len(record.values) >= count:
            faults.pop()()
            return False
        return not faults and done(record)

    return check


def resumed(record):
    """Whether a few blocks have followed the last gap."""
    return record.gaps and all(hasattr(event, "time_s") for event in record.events[-4:])


async def say(device, line):
    return (await device.execute(line)).decode().strip()


@contextlib.asynccontextmanager
async def wire_to(device):
    async with serve_tcp(device) as address:
        wire = transport_for(address)
        try:
            await wire.open()
            yield wire
        finally:
            await wire.close()
