"""A driver that yields what a test hands it, under a daemon in the test's own process."""

import asyncio
from collections import defaultdict
from contextlib import asynccontextmanager
from unittest import mock

import numpy as np

from chromd.daemon.acquisition import devices
from chromd.daemon.config import load_config
from chromd.daemon.controller import open_controller
from chromd.daemon.operations import Caller, perform
from chromd.daemon.workers.process import WorkerProcess
from chromd.drivers import Channel, DigitalOutputs, DriverSettings, Identity, Samples, SignalDriver
from support.waiting import eventually

RATE_HZ = 10


class ScriptedSettings(DriverSettings):
    channels: tuple[Channel, ...]


def table(*channels):
    return {"driver": "scripted", "channels": [{"name": name} for name in channels]}


def ramp(start, stop, columns=1):
    """Samples whose value is their index."""
    index = np.arange(start, stop, dtype=float)
    return Samples(index / RATE_HZ, np.repeat(index[:, None], columns, axis=1))


class Bench:
    """Feeds devices, each known by its first channel."""

    def __init__(self):
        self.controller = None
        self.outputs = []
        self.queues = defaultdict(asyncio.Queue)

    @property
    def instrument(self):
        return self.controller.instruments["gc1"]

    async def send(self, *items, to="fid"):
        """Return once the daemon has taken the items. An exception is raised by the driver."""
        for item in items:
            self.queues[to].put_nowait(item)
        await self.queues[to].join()
        await asyncio.sleep(0)

    async def ask(self, operation, **arguments):
        context = self.controller.context(Caller("ann", "test"))
        return await perform(context, operation, {"instrument": "gc1", **arguments})

    async def reaches(self, state):
        await eventually(lambda: self.instrument.facts.state == state, f"the state {state}")

    async def stored(self):
        await self.controller.services.writer.flush()

    async def processed(self):
        await eventually(lambda: not self.instrument.acquisition.unprocessed, "the results")


@asynccontextmanager
async def bench_for(lab):
    bench = Bench()

    class ScriptedDriver(SignalDriver, DigitalOutputs):
        settings_type = ScriptedSettings
        rate_hz = RATE_HZ
        input_lines = output_lines = (0, 1)
        channels = property(lambda self: self.settings.channels)

        async def connect(self):
            return Identity("Scripted", "42", "1.0")

        async def close(self):
            pass

        async def set_output(self, line, high):
            bench.outputs.append((line, high))

        async def stream(self):
            queue = bench.queues[self.channels[0].name]
            while True:
                item = await queue.get()
                try:
                    if isinstance(item, Exception):
                        raise item
                    yield item
                finally:
                    queue.task_done()

    async def call_in_process(self, function):
        return await asyncio.to_thread(function)

    real_driver = devices.load_driver
    with (
        mock.patch.object(
            devices, "load_driver", lambda n: ScriptedDriver if n == "scripted" else real_driver(n)
        ),
        mock.patch.object(WorkerProcess, "call", call_in_process),
        open_controller(load_config(lab.path)) as controller,
    ):
        bench.controller = controller
        async with controller.running():
            yield bench
