from contextlib import AsyncExitStack

import pytest

from chromd.drivers import transport_for
from chromd.simulators import serve_tcp
from chromd.simulators.labjack import LabjackDevice
from support.dataq_labjack import Constant
from support.waiting import PATIENCE_S


@pytest.fixture
async def ports():
    device, opened = LabjackDevice(Constant(0.5, 0, 0.99984)), []
    async with AsyncExitStack() as stack:
        for each in (device, device.stream):
            port = transport_for(await stack.enter_async_context(serve_tcp(each)))
            stack.push_async_callback(port.close)
            await port.open()
            opened.append(port)
        yield opened


async def ask(port, request):
    pdu = bytes.fromhex(request)
    await port.write(bytes([0, 9, 0, 0, 0, len(pdu) + 1, 1]) + pdu)
    header = await port.read_exactly(7, PATIENCE_S)
    assert header[:5] + header[6:] == bytes([0, 9, 0, 0, 0, 1])
    return (await port.read_exactly(header[5] - 1, PATIENCE_S)).hex(" ").upper()


@pytest.mark.parametrize(
    ("request_", "reply", "code"),
    [
        ("03 D7 3C 00 02", "03 04 00 11 22 33", 0),
        ("03 EA 60 00 02", "03 04 40 E0 00 00", 0),
        ("10 9C 40 00 02 04 3F 80 00 00", "10 9C 40 00 02", 0),
        ("03 00 00 00 02", "03 04 3F 00 00 00", 0),
        ("2B 0E 01 00", "AB 01", 0),
        ("03 00 01 00 02", "83 02", 0),
        ("10 EA 60 00 02 04 00 00 00 00", "90 02", 0),
        ("10 9C 40 00 02 04 40 A0 00 00", "90 03", 2370),
        ("10 A2 1C 00 01 02 00 0D", "90 03", 2375),
        ("10 13 7E 00 02 04 00 00 00 01", "90 04", 2607),
        ("10 13 7E 00 02 04 00 00 00 00", "90 04", 2620),
    ],
)
async def test_replies_and_error_codes(ports, request_, reply, code):
    assert await ask(ports[0], request_) == reply
    assert await ask(ports[0], "03 D6 D8 00 01") == "03 02 " + code.to_bytes(2).hex(" ").upper()


async def test_the_sheets_stream_packet(ports):
    modbus, stream = ports
    await ask(modbus, "10 0FA2 0006 0C 3F800000 00000002 00000002")
    await ask(modbus, "10 0FB0 0002 04 00000001")
    await ask(modbus, "10 1004 0004 08 00000002 00000004")
    assert await ask(modbus, "10 13 7E 00 02 04 00 00 00 01") == "10 13 7E 00 02"
    assert await ask(modbus, "03 00 00 00 02") == "83 04"
    packet = await stream.read_exactly(20, PATIENCE_S)
    assert packet[:10] + packet[12:] == bytes.fromhex("0000 0000 000E 014C1000 00000000 82F3 8F51")
