import numpy as np
import pytest
from pydantic import ValidationError

from chromd.drivers import DeviceError, Identity
from chromd.drivers.hp34401a import Hp34401aDriver, Hp34401aSettings
from chromd.drivers.prologix import PrologixTransport
from chromd.drivers.testing import connected, transcript
from chromd.drivers.transports import transport_for
from chromd.simulators.hp34401a import Hp34401aDevice
from chromd.simulators.prologix import PrologixDevice
from support.line_devices import WIRES, serve_on
from support.scpi_meters import Stopwatch, after, collect, resumed, run, say, table
from support.waiting import eventually

IDENTITY = b"HEWLETT-PACKARD,34401A,0,5-1-1"
SETUP = (
    b'*RST\n*CLS\nFUNC "VOLT:DC"\nVOLT:DC:RANG 1\nVOLT:DC:RANG:AUTO OFF\nVOLT:DC:NPLC 1\n'
    b"ZERO:AUTO OFF\nTRIG:SOUR IMM\nTRIG:COUN 1\nSAMP:COUN 1\n"
)
ADAPTER = (
    b"++savecfg 0\n++mode 1\n++auto 0\n++eoi 1\n++addr 22\n++eos 2\n++eot_enable 0\n"
    b"++read_tmo_ms 3000\n++clr\n"
)


def example(fetch, end):
    return [
        (b"*IDN?\n" + fetch, IDENTITY + end),
        (SETUP + b"SYST:ERR?\n" + fetch, b'+0,"No error"' + end),
        (b"READ?\n" + fetch, b"+1.26283000E-04" + end),
        (b"READ?\n" + fetch, b"-9.90000000E+37" + end),
    ]


@pytest.mark.parametrize(
    ("interface", "script"),
    [
        (None, [(b"SYST:REM\n", None), *example(b"", b"\r\n"), (b"SYST:LOC\n", None)]),
        (None, [(b"SYST:REM\n", None), *example(b"", b"\n"), (b"SYST:LOC\n", None)]),
        ("gpib", example(b"", b"\n")),
        ("prologix", [(ADAPTER, None), *example(b"++read eoi\n", b"\n")]),
    ],
)
async def test_the_sheets_example(interface, script):
    async with transcript(script, pty=True) as address:
        keys = table(address, rate_hz=10, range_v=1, interface=interface, reply_timeout_s=30)
        driver = Hp34401aDriver(Hp34401aSettings(**keys))
        try:
            assert await driver.connect() == Identity("34401A", None, "5-1-1")
            record = await collect(driver, lambda record: len(record.values) == 2)
        finally:
            await driver.close()
    np.testing.assert_allclose(record.values, [0.126283, np.nan])


async def test_prologix_escapes_what_the_adapter_would_swallow():
    async with transcript([(ADAPTER + b"VOLT:RANG 1E\x1b+3\x1b\r\x1b\x1b\n", None)]) as address:
        transport = PrologixTransport(transport_for(address), 22)
        await transport.open()
        await transport.write(b"VOLT:RANG 1E+3\r\x1b\n")
        await transport.close()


@pytest.mark.parametrize("wire", WIRES)
async def test_rs232_readings_and_the_panel_is_given_back(wire, tmp_path):
    device = Hp34401aDevice(Stopwatch())
    device.split_writes = True
    async with serve_on(wire, device, tmp_path) as address:
        keys = table(address, high_impedance=True, terminals="front", reply_timeout_s=5)
        async with connected(Hp34401aDriver, keys) as driver:
            record = await collect(driver, lambda record: len(record.values) == 6)
            assert device.remote
        await eventually(lambda: not device.remote)
    assert record.times == pytest.approx(np.array(record.values) - record.values[0], abs=0.3)
    assert device.values["impedance"]
    assert not device.errors


@pytest.mark.parametrize("prologix", [False, True])
@pytest.mark.parametrize(
    "fault",
    [
        {"delay_s": 0.8},
        {"change": lambda _: b""},
        {"change": lambda data: data[:5] + data[6:]},
        {"change": lambda data: data[:5]},
    ],
)
async def test_a_late_lost_or_torn_reply_is_a_gap_and_shifts_nothing(fault, prologix):
    meter = Hp34401aDevice(Stopwatch())
    device = PrologixDevice(meter, 9) if prologix else meter
    keys = {"interface": "prologix", "gpib_address": 9} if prologix else {}
    done = after(2, lambda: meter.spoil_reply("READ?", **fault), resumed)
    record = await run(Hp34401aDriver, device, done, **keys)
    assert record.error is None
    assert np.diff(record.times).max() > 0.2
    assert record.times == pytest.approx(np.array(record.values) - record.values[0], abs=0.25)


async def test_an_endless_measurement_left_by_another_program_is_ended():
    device = Hp34401aDevice()
    await say(device, "TRIG:COUN INF;:INIT")
    record = await run(Hp34401aDriver, device, lambda record: record.values)
    assert record.error is None


@pytest.mark.parametrize("fault", [lambda d: d.stall(600), lambda d: setattr(d, "remote", False)])
async def test_a_meter_that_stops_is_silent(fault):
    device = Hp34401aDevice()
    done = after(1, lambda: fault(device), lambda _: False)
    assert "silent" in str((await run(Hp34401aDriver, device, done, silence_s=0.8)).error)


async def test_a_slow_meter_is_a_condition():
    device = Hp34401aDevice(speed=0.2)
    record = await run(Hp34401aDriver, device, lambda r: r.messages("rate"), reply_timeout_s=5)
    assert "but rate_hz is 20 Hz" in record.messages("rate")[0]


async def test_the_wrong_terminals_are_refused():
    with pytest.raises(DeviceError, match="rear terminals are not selected"):
        await run(Hp34401aDriver, Hp34401aDevice(), bool, terminals="rear")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rate_hz": 31}, "reach 30 Hz"),
        ({"rate_hz": 141, "address": "visa:GPIB0::22::INSTR"}, "reach 140 Hz"),
        ({"rate_hz": 5, "address": "serial:///dev/meter?baud=1200"}, "reach 4.73 Hz"),
        ({"rate_hz": 5, "nplc": 10}, "lower rate_hz or nplc"),
        ({"rate_hz": 0.1, "nplc": 100, "autozero": True, "interface": "prologix"}, "3 s at most"),
        ({"gpib_address": 5}, 'add interface = "prologix"'),
    ],
)
def test_what_the_link_cannot_do_is_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        Hp34401aSettings(**table(**keys))


@pytest.mark.parametrize(("options", "framing"), [("", "8n2"), ("?framing=7E2", "7e2")])
def test_two_stop_bits_unless_told_otherwise(options, framing):
    transport = Hp34401aSettings(**table(f"serial:///dev/meter{options}")).transport()
    assert transport.options["framing"] == framing
