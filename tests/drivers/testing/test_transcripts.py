from contextlib import asynccontextmanager

import pytest

from chromd.drivers import DeviceError, transport_for
from chromd.drivers.testing import HangUp, Pause, transcript

pytestmark = pytest.mark.parametrize("pty", [False, True], ids=["tcp", "pty"])


@asynccontextmanager
async def talking(steps, pty):
    async with transcript(steps, pty=pty) as address:
        port = transport_for(address)
        try:
            await port.open()
            yield port
        finally:
            await port.close()


async def test_a_faithful_client_passes(pty):
    steps = [(None, b"hi\n"), (b"A\n", None), (b"B\n", b"b"), Pause(0.01), (None, b"c\n")]
    async with talking([*steps, (b"bye", None)], pty) as port:
        assert await port.read_until(b"\n", 10) == b"hi"
        await port.write(b"A\nB")
        await port.write(b"\n")
        assert await port.read_until(b"\n", 10) == b"bc"
        await port.write(b"bye")


async def test_a_wrong_request_is_shown_beside_the_right_one(pty):
    with pytest.raises(AssertionError, match=r"step 1 of 1 .* expects b'A\\n', but got b'X\\n'"):
        async with talking([(b"A\n", b"a\n")], pty) as port:
            await port.query(b"X\n", b"\n", 10)


async def test_a_step_left_over_fails(pty):
    with pytest.raises(AssertionError, match=r"step 2 of 2 .* never played"):
        async with talking([(b"A\n", b"a\n"), (b"B\n", None)], pty) as port:
            await port.query(b"A\n", b"\n", 10)


async def test_a_request_too_many_fails(pty):
    with pytest.raises(AssertionError, match="last step, the driver sent b'B'"):
        async with talking([(b"A", None)], pty) as port:
            await port.write(b"AB")


async def test_hanging_up_is_a_lost_connection(pty):
    async with talking([(b"A\n", None), HangUp()], pty) as port:
        with pytest.raises(DeviceError, match=r"^(?!.*no complete reply)"):
            await port.query(b"A\n", b"\n", 10)
