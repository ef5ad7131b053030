from contextlib import aclosing

import numpy as np
import pytest
from chromd_example_uv.driver import UvDriver

from chromd.drivers import DeviceError, Gap
from chromd.drivers.testing import (
    check_bad_peers,
    check_contract,
    check_reconnects,
    connected,
    transcript,
)

HELLO = (b"ID?\n", b"UV-1,A1234,1.0\n")


async def test_it_keeps_the_contract(settings):
    await check_contract(UvDriver, settings)


async def test_a_bad_device_is_a_device_error():
    await check_bad_peers(UvDriver, {"timeout_s": 0.2})


async def test_reconnects_leak_nothing(settings):
    await check_reconnects(UvDriver, settings)


async def test_a_skipped_sample_is_a_gap_and_an_overload_is_no_reading():
    steps = [HELLO, (b"WL 280\n", b"WL 280\n"), (b"RUN 20\n", b"0,1500\n3,OVER\n")]
    async with (
        transcript(steps) as address,
        connected(UvDriver, {"address": address, "wavelength_nm": 280}) as driver,
        aclosing(driver.stream()) as stream,
    ):
        first, gap, last = [await anext(stream) for _ in range(3)]
    assert first.values.tolist() == [[1.5]]
    assert gap == Gap("the detector skipped 2 samples")
    assert last.time_s.tolist() == [0.15]
    assert np.isnan(last.values).all()


async def test_a_wavelength_that_does_not_read_back_is_an_error():
    async with transcript([HELLO, (b"WL 254\n", b"WL 190\n")], pty=True) as address:
        with pytest.raises(DeviceError, match="WL 190"):
            async with connected(UvDriver, {"address": address}):
                pass
