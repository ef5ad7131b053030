"""The contracts of pumps, valves and autosamplers. These checks move the device."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Awaitable
from contextlib import suppress
from typing import Any

from chromd.drivers.modules import (
    AutosamplerDriver,
    CommandRefusedError,
    PumpDriver,
    PumpReading,
    SamplerReading,
    ValveDriver,
)
from chromd.drivers.testing.connecting import Table, build, connected, in_time, require

FLOW_TOLERANCE = 0.02
PRESSURE_LIMIT_BAR = 200.0
NOWHERE = "no such place"
_POLL_S = 0.01


async def check_pump(driver_type: type[PumpDriver[Any]], settings: Table) -> None:
    """Set a flow, start, reconnect and stop. The pump must stand at first."""
    async with connected(driver_type, settings) as pump:
        require(not (await _read_pump(pump)).running, "connecting must not start the pump")
        top_ml_min = min(pump.max_flow_ml_min or 1.0, 1.0)
        # A pump may refuse a limit above its own, or have no sensor.
        with suppress(CommandRefusedError):
            await in_time(pump.set_pressure_limits(None, PRESSURE_LIMIT_BAR), "set_pressure_limits")
        for flow_ml_min in (top_ml_min, top_ml_min / 2):
            await in_time(pump.set_flow(flow_ml_min), "set_flow")
            reading = await _read_pump(pump)
            require(
                math.isclose(reading.flow_ml_min, flow_ml_min, rel_tol=FLOW_TOLERANCE),
                f"a flow of {flow_ml_min:g} mL/min must read back, not {reading.flow_ml_min:g}",
            )
            require(not reading.running, "set_flow must not start the pump")
        await in_time(pump.start(), "start")
        require((await _read_pump(pump)).running is not False, "the pump must run after start")
    async with connected(driver_type, settings) as pump:
        reading = await _read_pump(pump)
        require(reading.running is not False, "closing and connecting must not stop the pump")
        for _ in range(2):
            await in_time(pump.stop(), "stop")
            require(not (await _read_pump(pump)).running, "the pump must stand after stop")


async def _read_pump(pump: PumpDriver[Any]) -> PumpReading:
    reading = await in_time(pump.read(), "read")
    require(isinstance(reading, PumpReading), f"read must give a PumpReading, not {reading!r}")
    require(math.isfinite(reading.pressure_bar or 0), "an unknown pressure must be None")
    require(not reading.faults, f"a sound pump must report no faults, not {reading.faults}")
    return reading


async def check_valve(driver_type: type[ValveDriver[Any]], settings: Table) -> None:
    """Go to the first and last positions, to the one that it is in, and to one that it lacks."""
    async with connected(driver_type, settings) as valve:
        positions = valve.positions or ()
        require(len(positions) > 1, "once connected, a valve must know its positions")
        for position in (positions[0], positions[-1], positions[-1]):
            await in_time(valve.move(position), "move")
            found = await in_time(valve.read(), "read")
            require(found == position, f"move must return at {position!r}, not at {found!r}")
        await _refused(valve.move(NOWHERE), "a move to an unknown position")
    async with connected(driver_type, settings) as valve:
        found = await in_time(valve.read(), "read")
        require(found == positions[-1], "a refused move, closing and connecting must not move it")


async def check_autosampler(driver_type: type[AutosamplerDriver[Any]], settings: Table) -> None:
    """Inject from the first vial, abort at the last, and ask for one that it lacks."""
    vials = build(driver_type, settings).vials
    require(vials and len(set(vials)) == len(vials), "vials must be known, and all different")
    async with connected(driver_type, settings) as sampler:
        await _reach(sampler, "ready", by_way_of="busy")
        await _refused(sampler.begin_injection(NOWHERE, None), "an injection from an unknown vial")
        await _reach(sampler, "ready", by_way_of="ready")
        await in_time(sampler.begin_injection(vials[0], None), "begin_injection")
        await _reach(sampler, "injected", by_way_of="busy")
        await _reach(sampler, "ready", by_way_of="injected")
        await in_time(sampler.begin_injection(vials[-1], None), "begin_injection")
        await in_time(sampler.abort(), "abort")
        await _reach(sampler, "ready", by_way_of="busy injected")


async def _reach(sampler: AutosamplerDriver[Any], phase: str, by_way_of: str) -> None:
    async def poll() -> None:
        while True:
            reading = await sampler.read()
            require(isinstance(reading, SamplerReading), "read must give a SamplerReading")
            if reading.phase == phase:
                return
            require(
                reading.phase in by_way_of.split(),
                f"the sampler must not be {reading.phase!r} before it is {phase!r}",
            )
            await asyncio.sleep(_POLL_S)

    await in_time(poll(), f"the wait for the phase {phase!r}")


async def _refused(call: Awaitable[None], what: str) -> None:
    try:
        await in_time(call, what)
    except CommandRefusedError:
        return
    except Exception as error:
        raise AssertionError(f"{what} must raise CommandRefusedError, not {error!r}") from error
    raise AssertionError(f"{what} must raise CommandRefusedError")
