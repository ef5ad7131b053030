"""Drivers with no device, which misbehave where and how their settings say."""

import asyncio
import ctypes
import itertools
import os
import re
import resource
import sys
import time
from pathlib import Path

import numpy as np
from pydantic import model_validator

from chromd import drivers


class OwnError(Exception):
    pass


class OwnChannel(drivers.Channel):
    gain: float = 2.0


class Settings(drivers.DriverSettings):
    where: str = ""
    """The call that goes wrong."""
    how: str = "raise"
    unless: Path | None = None
    memory: Path | None = None

    @model_validator(mode="after")
    def _check(self):
        self.stumble("validator")
        return self

    def applies(self, where):
        return where == self.where and not (self.unless and self.unless.exists())

    def stumble(self, where):
        if not self.applies(where):
            return
        if self.how == "sleep":
            time.sleep(1000)
        if self.how == "spin":
            # Holds the interpreter's lock, so that no other thread could step in.
            re.match(r"(a+)+$", "a" * 99 + "b")
        if self.how == "exit":
            sys.exit(7)
        if self.how == "crash":
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            ctypes.string_at(0)
        raise OwnError("oops")


class Base(drivers.Driver):
    settings_type = Settings

    async def stumble(self, where):
        if self.settings.applies(where) and self.settings.how == "await":
            await asyncio.Event().wait()
        self.settings.stumble(where)

    async def connect(self):
        print("chatter")
        await self.stumble("connect")
        return drivers.Identity("Wayward", str(os.getpid()))

    async def close(self):
        await self.stumble("close")


class Detector(Base, drivers.SignalDriver, drivers.DigitalOutputs):
    """Counts."""

    experimental = True
    channels = (OwnChannel(name="count"),)
    rate_hz = 100.0
    input_lines = output_lines = (0,)
    level = 0
    sent = 0

    async def stream(self):
        values = np.zeros((1, 1))
        for index in itertools.count():
            if index == 5:
                await self.stumble("stream")
            values[:], self.sent = index, index + 1
            yield drivers.Samples(np.array([index / 100]), values, np.array([self.level]))
            await asyncio.sleep(0.01)

    async def drain(self):
        return [drivers.Condition("sent", str(self.sent))]

    async def set_output(self, line, high):
        self.level = int(high)


class Pump(Base, drivers.PumpDriver):
    flow = 0.0

    async def read(self):
        pressure_bar = float("nan") if self.settings.applies("reading") else np.float64(50)
        return drivers.PumpReading(self.flow, pressure_bar, self.settings.memory.exists())

    async def set_flow(self, flow_ml_min):
        self.flow = flow_ml_min

    async def set_pressure_limits(self, min_bar, max_bar):
        raise drivers.CommandRefusedError(f"no limits of {min_bar} and {max_bar}")

    async def start(self):
        self.settings.memory.touch()

    async def stop(self):
        self.settings.memory.unlink(missing_ok=True)


class Valve(Base, drivers.ValveDriver):
    positions = None

    async def connect(self):
        self.positions = ("A", "B")
        return await super().connect()

    async def read(self):
        return self.settings.memory.read_text() if self.settings.memory.exists() else None

    async def move(self, position):
        if position not in self.positions:
            raise drivers.CommandRefusedError(position)
        self.settings.memory.write_text(position)


class Sampler(Base, drivers.AutosamplerDriver):
    vials = ("1", "2")
    phases = ()

    async def read(self):
        phase, *self.phases = self.phases or ["ready"]
        return drivers.SamplerReading(phase)

    async def begin_injection(self, vial, volume_ul):
        if vial not in self.vials:
            raise drivers.CommandRefusedError(vial)
        self.phases = ["busy", "injected"]

    def check_volume(self, volume_ul):
        if volume_ul == 13:
            self.settings.stumble("volume")
        if volume_ul > 100:
            raise ValueError("at most 100 µL")

    async def abort(self):
        self.phases = []
