"""The test kit over each of our drivers and its simulator."""

from contextlib import AsyncExitStack

import pytest

from chromd.daemon.cli import simulated
from chromd.drivers.registry import load_driver
from chromd.drivers.testing import check_bad_peers, check_contract, check_reconnects
from chromd.simulators import LineDevice, LineFormat, chromatogram

CHANNELS = [("fid", "mV")]
# Slow enough that a loaded machine still sees the moment of an injection.
MODULE_SPEED = 10
SIMULATORS_AT_ONCE = 25
PATIENT = {"reply_timeout_s": 2}
IMPATIENT = {"reply_timeout_s": 0.02, "silence_s": 0.3}

VARIANTS = {name: {} for name in simulated.DRIVERS} | {
    "hp34401a prologix": {},
    "labjack-t7 polled": {"mode": "poll", "digital_outputs": [4]},
    "labjack-t7": {"digital_inputs": True, "digital_outputs": [4]},
    "dataq": {"digital_inputs": True},
}
pytestmark = pytest.mark.parametrize("variant", VARIANTS)


def simulation_of(variant):
    name, *words = variant.split()
    if name in simulated.MODULES:
        return simulated.module_simulation(name, MODULE_SPEED)
    trace = chromatogram(rate_hz=50, cycle_min=0.1)
    if name == "line":
        return simulated.line_simulation(LineDevice(trace, LineFormat("counter")), CHANNELS)
    prologix = "prologix" in words
    return simulated.adc_simulation(name, trace, CHANNELS, 1, is_replay=False, prologix=prologix)


@pytest.fixture
def driver(variant):
    return load_driver(variant.split()[0])


@pytest.fixture
async def new_table(variant, driver):
    """Serves another simulator at each call."""
    async with AsyncExitStack() as servers:

        async def serve(timeouts):
            table = await servers.enter_async_context(simulated.serving(simulation_of(variant), 0))
            known = driver.settings_type.model_fields
            return table | VARIANTS[variant] | {k: v for k, v in timeouts.items() if k in known}

        yield serve


async def test_it_keeps_the_contract(driver, new_table):
    await check_contract(driver, await new_table(PATIENT))


async def test_a_bad_device_is_a_device_error(driver, new_table):
    await check_bad_peers(driver, await new_table(IMPATIENT))


async def test_five_hundred_reconnects_leak_nothing(driver, new_table):
    await check_reconnects(driver, *[await new_table(PATIENT) for _ in range(SIMULATORS_AT_ONCE)])
