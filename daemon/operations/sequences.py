"""Queueing sequences, steering them and looking at them."""

from __future__ import annotations

from functools import partial

from sqlite_utils import Database

from chromd.daemon.access.errors import conflict
from chromd.daemon.access.permissions import Permission
from chromd.daemon.automation import queueing
from chromd.daemon.automation.instrument import Instrument
from chromd.daemon.errors import RefusedError
from chromd.daemon.operations.instruments import find_instrument, stored
from chromd.daemon.operations.registry import Context, operation
from chromd.daemon.operations.sequence_tables import Methods, Table, check_table
from chromd.daemon.records import SequenceSummary, summarise_sequence
from chromd.daemon.store.sequences import ErrorPolicy, Sequence
from chromd.engine.sample import Text


@operation(Permission.SEQUENCE)
async def check_sequence(
    context: Context,
    instrument: str,
    lines: Table,
    methods: Methods = None,
    shutdown_method: str | None = None,
) -> dict[str, int]:
    """Check a table against the instrument, and queue nothing."""
    await check_table(
        context, find_instrument(context, instrument), lines, methods, shutdown_method
    )
    return {"injections": sum(line.replicates for line in lines)}


@operation(Permission.SEQUENCE)
async def submit_sequence(
    context: Context,
    instrument: str,
    name: Text,
    lines: Table,
    methods: Methods = None,
    shutdown_method: str | None = None,
    on_error: ErrorPolicy = "pause",
) -> SequenceSummary:
    """Check a whole table and queue it. Methods that are not sent are found beside the config."""
    found = find_instrument(context, instrument)
    checked, shutdown = await check_table(context, found, lines, methods, shutdown_method)
    sequence = queueing.submit(found, name, on_error, shutdown)
    queueing.extend(found, sequence, checked, str(context.caller))
    return await _answer(context, sequence)


@operation(Permission.SEQUENCE)
async def append_to_sequence(
    context: Context,
    instrument: str,
    lines: Table,
    methods: Methods = None,
    priority: bool = False,
    sequence: str | None = None,
    expected_revision: int | None = None,
) -> SequenceSummary:
    """Add lines to the end of a sequence or, with priority, ahead of what is pending."""
    checked, _ = await check_table(
        context, find_instrument(context, instrument), lines, methods, None
    )
    found, queued = await _as_seen(context, instrument, sequence, expected_revision)
    queueing.extend(found, queued, checked, str(context.caller), priority=priority)
    return await _answer(context, queued)


@operation(Permission.SEQUENCE)
async def pause_sequence(
    context: Context,
    instrument: str,
    sequence: str | None = None,
    expected_revision: int | None = None,
) -> SequenceSummary:
    """Let the injection under way finish, and begin no other."""
    found, queued = await _as_seen(context, instrument, sequence, expected_revision)
    queueing.pause(found, queued, str(context.caller))
    return await _answer(context, queued)


@operation(Permission.SEQUENCE)
async def resume_sequence(
    context: Context,
    instrument: str,
    sequence: str | None = None,
    expected_revision: int | None = None,
) -> SequenceSummary:
    """Go on with the next pending injection."""
    found, queued = await _as_seen(context, instrument, sequence, expected_revision)
    queueing.resume(found, queued, str(context.caller))
    return await _answer(context, queued)


@operation(Permission.SEQUENCE)
async def skip_injection(
    context: Context,
    instrument: str,
    number: int | None = None,
    sequence: str | None = None,
    expected_revision: int | None = None,
) -> SequenceSummary:
    """Pass over an injection: by default the one in hand, or else the next."""
    found, queued = await _as_seen(context, instrument, sequence, expected_revision)
    queueing.skip(found, queued, number, str(context.caller))
    return await _answer(context, queued)


@operation(Permission.SEQUENCE)
async def abort_sequence(
    context: Context,
    instrument: str,
    sequence: str | None = None,
    expected_revision: int | None = None,
) -> SequenceSummary:
    """Give up all that is left of a sequence."""
    found, queued = await _as_seen(context, instrument, sequence, expected_revision)
    queueing.abort(found, queued, str(context.caller))
    return await _answer(context, queued)


async def _as_seen(
    context: Context, instrument: str, name: str | None, revision: int | None
) -> tuple[Instrument, Sequence]:
    """Unless it refuses, this does not yield, so nothing comes between it and the change."""
    found, queued = _queued(context, instrument, name)
    now = max(item.revision for item in queued.items)
    if revision is None or revision == now:
        return found, queued
    await stored(context)
    by = await context.services.reader.read(partial(_author, sequence=queued, revision=now))
    raise conflict(f"sequence {queued.id}", revision, now, by)


def _author(db: Database, sequence: Sequence, revision: int) -> str | None:
    """Nobody is the author of a repeat that the daemon added."""
    row = db.execute(
        "SELECT message FROM logbook WHERE instrument = ? AND kind = 'sequence_extended'"
        " AND json_extract(details, '$.sequence') = ? AND json_extract(details, '$.revision') = ?"
        " ORDER BY id DESC LIMIT 1",
        [sequence.instrument, sequence.id, revision],
    ).fetchone()
    return str(row[0]).partition(" put ")[0] if row else None


def _queued(context: Context, instrument: str, name: str | None) -> tuple[Instrument, Sequence]:
    found = find_instrument(context, instrument)
    for sequence in found.sequencer.queue:
        if name in (None, sequence.id):
            return found, sequence
    raise RefusedError(f"{instrument} has no sequence {f'{name!r} ' if name else ''}in its queue")


async def _answer(context: Context, sequence: Sequence) -> SequenceSummary:
    await stored(context)
    return summarise_sequence(sequence)
