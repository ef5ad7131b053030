import pytest
from chromd_example_uv.simulator import UvDevice

from chromd.simulators import serve_tcp


@pytest.fixture
async def settings():
    async with serve_tcp(UvDevice()) as address:
        yield {"address": address, "rate_hz": 100}
