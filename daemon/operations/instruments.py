"""Looking at instruments, and starting and stopping their runs."""

from __future__ import annotations

import asyncio
from contextlib import suppress

from chromd.daemon.access.permissions import Permission
from chromd.daemon.automation import commands
from chromd.daemon.automation.instrument import Instrument
from chromd.daemon.operations.registry import Context, operation
from chromd.daemon.status import InstrumentStatus, Status, instrument_status
from chromd.engine.errors import InputError
from chromd.engine.record import Record
from chromd.engine.sample import Sample
from chromd.engine.settings import suggest

# A command is answered once its effect is on disk, or after this long on a disk that refuses.
COMMIT_PATIENCE_S = 3.0


class RunRef(Record):
    """The run that a command began or ended, if any."""

    id: str | None
    instrument: str


@operation(Permission.VIEW, passive=True)
async def status(context: Context) -> Status:
    """The daemon and its instruments, or a collector and its controllers."""
    if context.collector:
        return await context.collector.status()
    instruments = [instrument_status(i) for i in context.controller.instruments.values()]
    return Status(**dict(context.controller.status()), instruments=instruments)


@operation(Permission.VIEW, passive=True)
async def list_instruments(context: Context) -> list[InstrumentStatus]:
    """Each instrument's status."""
    return (await status(context)).instruments


@operation(Permission.CONTROL)
async def acknowledge(context: Context, alarm: str) -> Status:
    """Say that an alarm has been seen. It stands until its cause is gone."""
    context.controller.housekeeping.acknowledge(alarm, str(context.caller))
    await stored(context)
    return await status(context)


@operation(Permission.CONTROL)
async def start(context: Context, instrument: str, sample: Sample | None = None) -> RunRef:
    """Begin a run. With no id in the answer, it begins once the instrument is ready."""
    run_id = commands.start(find_instrument(context, instrument), str(context.caller), sample)
    await stored(context)
    return RunRef(id=run_id, instrument=instrument)


@operation(Permission.CONTROL)
async def stop(context: Context, instrument: str, abort: bool = False) -> RunRef:
    """End the run in progress, and hold the trigger."""
    run_id = commands.stop(find_instrument(context, instrument), str(context.caller), abort=abort)
    await stored(context)
    return RunRef(id=run_id, instrument=instrument)


@operation(Permission.CONTROL)
async def prepare(context: Context, instrument: str) -> RunRef:
    """Clear a fault, set the method's setpoints and arm the trigger."""
    commands.prepare(find_instrument(context, instrument), str(context.caller))
    await stored(context)
    return RunRef(id=None, instrument=instrument)


@operation(Permission.CONTROL)
async def standby(context: Context, instrument: str) -> RunRef:
    """Hold the trigger, and put the modules in their safe state."""
    commands.standby(find_instrument(context, instrument), str(context.caller))
    await stored(context)
    return RunRef(id=None, instrument=instrument)


def find_instrument(context: Context, name: str) -> Instrument:
    """The running daemon's instrument of that name."""
    instruments = context.controller.instruments
    if name not in instruments:
        raise InputError(f"no instrument {name!r}; {suggest(name, list(instruments))}")
    return instruments[name]


async def stored(context: Context) -> None:
    """Wait until what the operation has queued is on disk."""
    with suppress(TimeoutError):
        async with asyncio.timeout(COMMIT_PATIENCE_S):
            await context.services.writer.flush()
