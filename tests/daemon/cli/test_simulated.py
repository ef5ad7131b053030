import asyncio
import contextlib
import tomllib

import numpy as np
import pytest

from chromd.daemon.cli.simulated import ADCS, DRIVERS, MODULES
from chromd.drivers.registry import driver_names, is_plugin, load_driver
from chromd.drivers.testing import connected
from chromd.drivers.testing.connecting import first_reading
from support.lab import CHROMD


@contextlib.asynccontextmanager
async def reading_from(driver, *options):
    """Run the command, and connect to it with the table that it prints."""
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(
        *CHROMD, "simulate", driver, *options, stdout=pipe, stderr=pipe
    )
    try:
        config = tomllib.loads((await process.stdout.read(4096)).decode())
        (table,) = config["instruments"]["gc1"]["devices"].values()
        async with connected(load_driver(table.pop("driver")), table) as device:
            yield await first_reading(device)
    finally:
        process.terminate()
        _, errors = await process.communicate()
    assert (process.returncode, errors) == (0, b"")


def test_each_of_our_drivers_has_a_simulator():
    assert [name for name in driver_names() if not is_plugin(name)] == DRIVERS


@pytest.mark.parametrize("driver", MODULES)
async def test_a_modules_printed_table_reaches_it(driver, tmp_path):
    async with reading_from(driver, "--pty", tmp_path / "port", "--speed", "10") as reading:
        assert reading is not None


@pytest.mark.parametrize("command", [*ADCS, "hp34401a --prologix"])
async def test_the_printed_scale_gives_a_replays_values_back(command, tmp_path):
    path = tmp_path / "flat.csv"
    path.write_text("time_min,fid\n" + "".join(f"{i / 600},123456\n" for i in range(600)))
    async with reading_from(*command.split(), "--tcp", "0", "--replay", path) as samples:
        np.testing.assert_allclose(samples.values, 123456, rtol=1e-4)
