"""The simulated multimeters and the GPIB adapter, as any client sees them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chromd.simulators.hp34401a import Hp34401aDevice
from chromd.simulators.prologix import PrologixDevice
from chromd.simulators.truevolt import TruevoltDevice
from support.scpi_meters import Steady, Stopwatch, say, wire_to

NO_ERROR = '+0,"No error"'


@pytest.mark.parametrize(
    ("line", "reply"),
    [
        ("sense:voltage:dc:nplcycles 1;:VOLT:NPLC?", "+1.00000000E+00"),
        ("VOLT:RANG 2;*CLS;RANG?;RANG:AUTO?", "+1.00000000E+01;0"),
        ("VOLT:RANG 100 mV;RANG?", "+1.00000000E-01"),
        ("VOLT:NPLC MAX;NPLC?;NPLC? min", "+1.00000000E+02;+2.00000000E-02"),
        ("VOLT:NPLC 1;NPLC DEF;NPLC?", "+1.00000000E+01"),
        ("TRIG:COUN INF;COUN?;SOUR external;SOUR?", "+9.90000000E+37;EXT"),
        ("FUNC 'voltage:dc';FUNC?", '"VOLT"'),
        ('DISP:TEXT "a;b,""c""";TEXT?', '"a;b,""c"""'),
        ("TRIG:DEL 1;DEL:AUTO?;*RST;:TRIG:DEL:AUTO?", "0;1"),
        ("*CLS;*ESE 32;*SRE 32;NO;*STB?;*ESR?;*ESR?;*CLS", "+100;+32;+0"),
    ],
)
@pytest.mark.parametrize("meter", [TruevoltDevice, Hp34401aDevice])
async def test_the_grammar(meter, line, reply):
    device = meter(Steady(0))
    assert await say(device, line) == reply
    assert await say(device, "SYST:ERR?") == NO_ERROR


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("VOLTA:RANG 1", -113),
        ("VOLT:RANG 1001", -222),
        ("TRIG:SOUR NOW", -224),
        ("VOLT:RANG", -109),
        ("*RST 1", -108),
        ("FETC?", -230),
        ("*TRG", -211),
        ("READ?", 550),
        ("SYST:REM;:TRIG:SOUR BUS;:READ?", -214),
        ("SAMP:COUN 513;:INIT", 531),
        ("SAMP:SOUR TIM", -113),
    ],
)
async def test_a_failure_has_no_reply_and_outlasts_a_reset(line, code):
    device = Hp34401aDevice(Steady(0))
    assert await say(device, line) == ""
    assert (await say(device, "*RST;SYST:ERR?")).startswith(f"{code:+d},")


async def test_the_error_queue_holds_twenty():
    device = Hp34401aDevice(Steady(0))
    await say(device, ";".join(["NO"] * 25))
    codes = [(await say(device, "SYST:ERR?")).split(",")[0] for _ in range(21)]
    assert codes == ["-113"] * 19 + ["-350", "+0"]


async def test_configure_resets_impedance_autozero_and_trigger():
    device = Hp34401aDevice(Steady(0))
    await say(device, "INP:IMP:AUTO ON;:ZERO:AUTO OFF;:TRIG:SOUR BUS;:CONF:VOLT:DC 1")
    assert await say(device, "INP:IMP:AUTO?;:ZERO:AUTO?;:TRIG:SOUR?") == "0;1;IMM"


async def test_timed_readings_come_in_a_block():
    device = TruevoltDevice(Stopwatch(), speed=100)
    await say(device, "VOLT:NPLC 1;:TRIG:DEL 1;:SAMP:COUN 4;SOUR TIM;TIM 0.1000004;:INIT;*WAI")
    assert await say(device, "R? 3") == "#247+1.00000000E-03,+1.10000000E-03,+1.20000000E-03"
    assert await say(device, "DATA:POIN?;REM? 1;:R?") == "+1;+1.30000000E-03;#10"


async def test_a_full_memory_overwrites_the_oldest_without_an_error():
    device = TruevoltDevice(Stopwatch(), speed=1e6, memory=5)
    await say(device, "SAMP:COUN 8;SOUR TIM;:INIT;*WAI")
    assert await say(device, "STAT:QUES:COND?;:DATA:REM? 1") == "+16384;+3.00000000E-03"
    assert await say(device, "SYST:ERR?") == NO_ERROR
    assert await say(device, "VOLT:NPLC 1;:DATA:POIN?") == "+0"


async def test_overload_and_timer_bits():
    device = TruevoltDevice(Steady(-1.3), speed=100)
    assert await say(device, "VOLT:RANG 1;:READ?") == "-9.90000000E+37"
    assert await say(device, "STAT:QUES:COND?;EVEN?;EVEN?") == "+0;+1;+0"
    assert await say(device, "SAMP:SOUR TIM;TIM 0.01;:INIT;:STAT:QUES:COND?") == "+4"


async def test_each_trigger_takes_its_samples():
    device = TruevoltDevice(Steady(1), speed=1e9)
    assert await say(device, "TRIG:SOUR BUS;COUN 2;:SAMP:COUN 3;:INIT;:STAT:OPER:COND?") == "+32"
    assert await say(device, "*TRG;DATA:POIN?;*TRG;POIN?;:STAT:OPER:COND?") == "+3;+6;+0"
    await say(device, "TRIG:SOUR EXT;:INIT")
    device.trigger_externally()
    assert await say(device, "DATA:POIN?") == "+3"


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.sampled_from(["VOLT:RANG", "SAMP:COUN", "SAMP:TIM?", "R?", "*ESE", "FUNC", "CONF:VOLT", ""]),
    st.text("019.eE+-,;:'\" ?INFMAX\xff", max_size=12),
)
async def test_no_line_breaks_the_meter(header, rest):
    device = TruevoltDevice(Steady(0))
    await device.execute(f"{header} {rest}")
    assert "34465A" in await say(device, "*IDN?")


async def test_on_rs232_a_query_during_another_is_refused_and_ctrl_c_clears():
    async with wire_to(Hp34401aDevice(Steady(0))) as wire:
        await wire.write(b"SYST:REM\r\nTRIG:COUN INF\r\n*TST?\r\nREAD?\r\n")
        assert await wire.read_until(b"\r\n", 30) == b"+0"
        await wire.write(b"*IDN?\n")
        assert await wire.read(0.3) == b""
        assert await wire.query(b"\x03SYST:ERR?\n", b"\r\n", 30) == b'-410,"Query INTERRUPTED"'


@pytest.mark.parametrize(
    ("sent", "reply"),
    [
        (b"READ?\n++read eoi", b"+5.00000000E-01"),
        (b"++auto 1\n*IDN?", b"HEWLETT-PACKARD,34401A,0,5-1-1"),
        (b"++addr", b"22\r"),
        (b"++addr 3\n*IDN?\n++read eoi\n++mode", b"1\r"),
        (b"*IDN?\n++spoll", b"16\r"),
        (b"SYST:REM\nSYST:ERR?\n++read eoi", b'+514,"Command allowed only with RS-232"'),
        (b"++read eoi\nSYST:ERR?\n++read eoi", b'-420,"Query UNTERMINATED"'),
        (b"*IDN?\n*TST?\n++clr\nSYST:ERR?\n++read eoi", b'-410,"Query INTERRUPTED"'),
        (b"DISP:TEXT 'a\x1b+b+c';TEXT?\n++read eoi", b'"a+bc"'),
    ],
)
async def test_the_adapter(sent, reply):
    async with wire_to(PrologixDevice(Hp34401aDevice(Steady(0.5), speed=100))) as wire:
        await wire.write(b"++addr 22\n++read_tmo_ms 3000\n" + sent + b"\n")
        assert await wire.read_until(b"\n", 30) == reply
