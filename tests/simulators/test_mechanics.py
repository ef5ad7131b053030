"""The simulated modules against the examples in their protocol sheets, with no driver."""

import asyncio
from contextlib import asynccontextmanager

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chromd.drivers import transport_for
from chromd.simulators import serve_tcp
from chromd.simulators.knauer import KnauerPump
from chromd.simulators.runze import RunzeValve
from chromd.simulators.sielc import SielcAutosampler
from chromd.simulators.ssi import SsiPump
from chromd.simulators.vici import ViciValve
from support.waiting import PATIENCE_S, eventually


@asynccontextmanager
async def talking(device, end=b"\r", reply_end=b"\r"):
    async def expect(*exchanges):
        for request, reply in exchanges:
            await line.write(request + end)
            if reply:
                whole = reply + reply_end
                assert await line.read_exactly(len(whole), PATIENCE_S) == whole, request

    async with serve_tcp(device) as address:
        line = transport_for(address)
        try:
            await line.open()
            yield expect
            assert await line.read(0.02) == b""
        finally:
            await line.close()


async def test_ssi():
    pump = SsiPump(1e9)
    pump.resistance_bar_min_per_ml = 56.72
    async with talking(pump, reply_end=b"/") as expect:
        await expect(
            *[(b"MF", b"OK,MF:10.00"), (b"pu", b"OK,psi"), (b"UP03000", b"OK")],
            *[(b"FI00150", b"OK"), (b"RU", b"OK"), (b"CS", b"OK,1.50,3000,0,psi,0,1,0")],
            *[(b"CC", b"OK,1234,1.50"), (b"RF", b"OK,0,0,0"), (b"ZZ", b"Er"), (b"#", None)],
            *[(b"junk#KD", b"OK"), (b"PI", b"OK,1.50,1,0,1,0,1,0,0,0,0,0,1,0,0,0,0,0")],
            *[(b"FI1001", b"Er"), (b"LM2", b"OK"), (b"uc0850", b"OK"), (b"uc", b"OK,UC:85.0")],
        )
        pump.leaking = True
        assert not pump.running
        await expect((b"LS", b"OK,LS:1"), (b"ST", b"OK"))


@pytest.mark.parametrize("end", [b"\r", b"\n\r"])
async def test_knauer(end):
    pump = KnauerPump(1e9)
    pump.resistance_bar_min_per_ml = 123
    async with talking(pump, end) as expect:
        await expect(
            *[(b"HEADTYPE?", b"HEADTYPE:10"), (b"PMAX10:250", b"PMAX10:OK")],
            *[(b"FLOW 1000", b"FLOW:OK"), (b"FLOW?", b"FLOW:1000"), (b"ON", b"ON:OK")],
            *[(b"PRESSURE?", b"PRESSURE:123"), (b"FLOW:99999", b"ERROR:2"), (b"XYZ?", b"ERROR:1")],
            *[(b"REMOTE", b"REMOTE:OK"), (b"LOCAL:1", b"LOCAL:OK"), (b"OFF", b"OFF:OK")],
        )
    assert pump.max_pressure_bar == 250


@pytest.mark.parametrize(
    ("is_long", "count", "at"), [(False, b"NP10", b"CP"), (True, b"NP = 10", b"Position is  = ")]
)
async def test_vici_selector(is_long, count, at):
    async with talking(ViciValve(100, positions=10, long_replies=is_long)) as expect:
        await expect(
            *[(b"NP", count), (b"CP", at + b"1"), (b"GO4", None), (b"CP", at + b"4")],
            *[(b"GO4", b"GO4 = Bad command"), (b"GO", None), (b"CP", at + b"5")],
            *[(b"HM", None), (b"CC", None), (b"CP", at + b"10")],
        )


async def test_vici_two_positions_on_a_bus():
    valve = ViciValve(100, rs485=True)
    async with talking(valve) as expect:
        await expect((b"TO", None), (b"/ZCC", None), (b"/ZCC", None), (b"/ZTT", None))
        await expect((b"/ZCP", b"CPB"), (b"/ZIFM1", b"IFM1"), (b"/ZTO", b"CPA"))
        await expect((b"/ZGOA", b"GOA"), (b"/ZHM", b"CPA"))
    assert valve.moves == ["B", "A", "B", "A"]


async def test_runze():
    def frames(*pairs):
        return [tuple(map(bytes.fromhex, pair)) for pair in pairs]

    valve, state = RunzeValve(0.5), "CC 00 4A 00 00 DD F3 01"
    async with talking(valve, b"", b"") as expect:
        moving = "CC 00 FE 00 00 DD A7 02 CC 00 04 00 00 DD AD 01"
        await expect(*frames((f"CC 00 44 03 00 DD F0 01 {state}", moving)))
        await eventually(lambda: valve.moves)
        await expect(
            *frames(
                (state, "CC 00 00 00 00 DD A9 01"),
                ("CC 01 3E 00 00 DD E8 01", ""),
                ("CC 00 3E 00 00 DD E7 01", "CC 00 00 03 00 DD AC 01"),
                ("CC 00 44 0B 00 DD F8 01", "CC 00 02 00 00 DD AB 01"),
                ("CC 00 3E 00 00 DD 00 00", "CC 00 01 00 00 DD AA 01"),
            )
        )


async def test_sielc():
    sampler, seen = SielcAutosampler(20), []
    sampler.listeners.append(lambda: seen.append(sampler.state))
    async with talking(sampler) as expect:
        await expect((b">1 B1?", b"<1 B1=0"), (b">1 B4=7", b"<1 B4=7"))
        await expect((b">1 B3=1\r>1 B3=1", b"<1 B3=1\r<1 B3!NotReady"))
        await eventually(lambda: sampler.state == 0)
        sampler.tray_missing = True
        await expect((b">1 B3=1", b"<1 B3=1"))
        await eventually(lambda: sampler.state == 100)
        await expect((b">1 B2?", b"<1 B2=00000001"))
        await expect((b">1 B3=0\r>1 B1?", b"<1 B3=0\r<1 B1=101"))
    assert seen == [15]
    assert [done.vial for done in sampler.injections] == [7]


@pytest.mark.parametrize("kind", [SsiPump, KnauerPump])
@pytest.mark.parametrize("resistance", [1, 900])
async def test_a_pump_keeps_its_limits_with_no_client(kind, resistance):
    pump, flows = kind(1000), []
    pump.listeners.append(lambda: flows.append(pump.delivered_ml_min))
    pump.min_pressure_bar, pump.flow_ml_min, pump.running = 10, 1.0, True
    pump.resistance_bar_min_per_ml = resistance
    await eventually(lambda: not pump.running)
    assert flows == [1.0, 0.0]


WORDS = "FI UP LP LM RU FLOW: HEADTYPE: PMAX10: GO CW NP AM SO ID TT B3= B4= ? 0 1 3 50 99999"


@pytest.mark.parametrize("kind", [SsiPump, KnauerPump, ViciValve, SielcAutosampler])
@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.lists(st.lists(st.sampled_from([*WORDS.split(), ">1 ", "\xff", "\xb2"]), max_size=3)))
def test_no_command_breaks_a_simulator(kind, commands):
    async def send():
        device = kind(1e6)
        for words in commands:
            reply = await device._answer("".join(words).encode("latin-1"))
            assert reply[-1:] in (b"", b"\r", b"/")

    asyncio.run(send())
