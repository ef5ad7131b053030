import asyncio
import contextlib
import os
import socket
import termios
import threading

import psutil
import pytest

from chromd.drivers import DeviceError, ReplyTimeoutError, transport_for
from chromd.simulators import serve_pty, serve_tcp
from support.line_devices import WIRES, Scripted, serve_on


async def echo(link):
    while True:
        await link.write(await link.read())


@pytest.fixture(params=WIRES)
async def address(request, tmp_path):
    async with serve_on(request.param, Scripted(echo), tmp_path) as address:
        yield address


@contextlib.asynccontextmanager
async def opened(address):
    transport = transport_for(address)
    try:
        await transport.open()
        yield transport
    finally:
        await transport.close()


async def test_every_byte_passes_unchanged(address):
    data = bytes(range(256)) * 4
    async with opened(address) as transport:
        await transport.write(data)
        assert await transport.read_exactly(1000, 20) + await transport.read_exactly(24, 20) == data


async def test_a_timeout_loses_no_part_of_a_reply(address):
    async with opened(address) as transport:
        assert await transport.query(b"one\r", b"\r", 20) == b"one"
        await transport.write(b"tw")
        with pytest.raises(ReplyTimeoutError, match="no complete reply"):
            await transport.read_until(b"\r", 0.1)
        await transport.write(b"o\rstale")
        assert await transport.read_until(b"\r", 20) == b"two"
        assert await transport.read_exactly(1, 20) == b"s"
        assert await transport.query(b"three\r", b"\r", 20) == b"three"


async def test_cancelling_at_any_point_leaks_nothing(address):
    async def use():
        async with opened(address) as transport:
            await transport.read(60)

    def held():
        return psutil.Process().num_fds(), threading.active_count()

    fds, threads = held()
    for attempt in range(30):
        task = asyncio.create_task(use())
        for _ in range(1 + attempt % 3):
            await asyncio.sleep(attempt // 10 * 0.003)
            task.cancel()
        await asyncio.gather(task, return_exceptions=True)
    async with asyncio.timeout(20):
        while held()[0] > fds or held()[1] > threads:  # noqa: ASYNC110
            await asyncio.sleep(0.02)


async def test_tcp_keeps_alive_and_finds_hosts_by_name():
    async with (
        serve_tcp(Scripted(echo)) as address,
        opened(address.replace("127.0.0.1", "localhost")) as transport,
    ):
        assert transport._socket.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)


async def test_a_refused_connection_names_the_device():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(DeviceError, match=f"{address}: cannot connect .Connection refused"):
            async with opened(address):
                pass


async def test_a_serial_port_is_set_up_and_held_exclusively(tmp_path):
    link = tmp_path / "a port"
    async with serve_pty(Scripted(echo), link) as address:
        address = address.replace("115200", "19200&framing=8N2&flow=xonxoff")
        async with opened(address):
            fileno = os.open(link, os.O_RDONLY | os.O_NOCTTY)
            iflag, _, cflag, _, speed, *_ = termios.tcgetattr(fileno)
            os.close(fileno)
            with pytest.raises(DeviceError, match="in use"):
                async with opened(address):
                    pass
    assert speed == termios.B19200
    assert cflag & termios.CSTOPB
    assert iflag & termios.IXON


async def test_a_pty_accepts_any_framing(tmp_path):
    async with (
        serve_pty(Scripted(echo), tmp_path / "port") as address,
        opened(address + "&framing=7E2") as transport,
    ):
        assert await transport.query(b"one\n", b"\n", 20) == b"one"


async def test_an_unplugged_port_is_an_error(tmp_path):
    device = Scripted(lambda link: link.read())
    async with serve_pty(device, tmp_path / "port") as address, opened(address) as transport:
        await transport.write(b"x")
        with pytest.raises(DeviceError, match="connection lost"):
            await transport.read(20)
    with pytest.raises(DeviceError, match="no such port"):
        async with opened(address):
            pass


@pytest.mark.parametrize(
    "address",
    [
        "", "localhost:5025", "tcp://localhost", "tcp://:5025", "tcp://localhost:0",
        "tcp://localhost:65536", "tcp://localhost:1/x", "tcp://a..b:1", "tcp://localhost:1\n",
        "serial://ttyUSB0", "serial:///dev/x?baud=fast", "serial:///dev/x?buad=9600",
        "serial:///dev/x?framing=9N1", "serial:///dev/x?baud=300&baud=600", "visa:", "visa:x",
    ],
)  # fmt: skip
def test_a_malformed_address_is_refused_before_any_connection(address):
    with pytest.raises(ValueError, match=r"write|give|must be|use |keep one|remove"):
        transport_for(address)
