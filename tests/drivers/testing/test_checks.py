"""Each check fails for a driver with the fault that it is there to find."""

import asyncio
import os
import threading
from contextlib import suppress

import numpy as np
import pytest

from chromd.drivers import Samples
from chromd.drivers.testing import (
    check_bad_peers,
    check_contract,
    check_reconnects,
    checks,
    connecting,
    leaks,
)
from support.wayward_plugin import Detector, Pump, Sampler, Valve


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setattr(leaks, "SETTLE_S", 0.05)
    monkeypatch.setattr(checks, "CANCEL_AFTER_S", (0.01,))


def streaming(block):
    class Faulty(Detector):
        input_lines = ()

        async def stream(self):
            for index in range(1000):
                time_s, values = block(index)
                yield Samples(np.array([time_s]), np.array(values))
                await asyncio.sleep(0)

    return Faulty


class Deaf(Detector):
    async def connect(self):
        with suppress(asyncio.CancelledError):
            await asyncio.Event().wait()


class Unready(Detector):
    async def close(self):
        self.port.close()


class Eager(Pump):
    async def set_flow(self, flow_ml_min):
        await super().set_flow(flow_ml_min)
        await self.start()


class Timid(Pump):
    async def close(self):
        await self.stop()


class Stuck(Valve):
    async def move(self, position):
        pass


class Secretive(Sampler):
    async def begin_injection(self, vial, volume_ul):
        await super().begin_injection(vial, volume_ul)
        self.phases = ["busy"]


@pytest.mark.parametrize(
    ("driver", "rule"),
    [
        (streaming(lambda i: (i / 100, [1.0])), "values must have shape"),
        (streaming(lambda i: (i / 100, [[np.inf]])), "overload must be NaN"),
        (streaming(lambda i: (i // 2 / 100, [[1.0]])), "strictly increasing"),
        (streaming(lambda i: ((i + 9 * (i > 3)) / 100, [[1.0]])), "announced by a Gap"),
        (streaming(lambda i: (i / 6000, [[1.0]])), "1 / rate_hz seconds apart"),
        (Deaf, "let a cancellation through"),
        (Unready, "close must always succeed"),
        (Eager, "set_flow must not start"),
        (Timid, "must not stop the pump"),
        (Stuck, "move must return at 'A'"),
        (Secretive, "not be 'ready' before it is 'injected'"),
    ],
)
async def test_a_broken_rule_is_named(driver, rule, tmp_path):
    with pytest.raises(AssertionError, match=rule):
        await check_contract(driver, {"memory": tmp_path / "memory"})


@pytest.mark.parametrize(
    ("settings", "rule"),
    [
        ({}, "must be a DeviceError, not the reading"),
        ({"where": "connect"}, "must be a DeviceError, not OwnError"),
        ({"where": "connect", "how": "await"}, "must end within"),
    ],
)
async def test_a_bad_peer_must_be_noticed_in_time(settings, rule, monkeypatch):
    monkeypatch.setattr(connecting, "CALL_S", 0.2)
    with pytest.raises(AssertionError, match=rule):
        await check_bad_peers(Detector, settings, address_key="memory")


async def test_leaks_are_counted():
    descriptors, threads, done = [], [], threading.Event()

    class Leaky(Detector):
        async def connect(self):
            descriptors.append(os.open(os.devnull, os.O_RDONLY))
            threads.append(threading.Thread(target=done.wait))
            threads[-1].start()
            return await super().connect()

    try:
        with pytest.raises(AssertionError, match=r"3 descriptors: .*/dev/null.*; 3 threads"):
            await check_reconnects(Leaky, {}, count=3)
    finally:
        done.set()
        for descriptor, thread in zip(descriptors, threads, strict=True):
            os.close(descriptor)
            thread.join()
