"""Queueing a LIMS's worklist: all of it or none, and once."""

from __future__ import annotations

import asyncio
import hashlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from pydantic import Base64Bytes

from chromd.daemon.access.permissions import Permission
from chromd.daemon.automation import queueing
from chromd.daemon.automation.instrument import Instrument
from chromd.daemon.errors import RefusedError
from chromd.daemon.lims.worklist import Order, read_worklist, refusal
from chromd.daemon.operations.instruments import find_instrument, stored
from chromd.daemon.operations.registry import Context, operation
from chromd.daemon.operations.sequence_tables import check_table
from chromd.daemon.store import worklists
from chromd.daemon.store.logbook import Level
from chromd.daemon.store.sequences import ItemState
from chromd.daemon.text import printable
from chromd.engine.errors import InputError
from chromd.engine.record import Record
from chromd.engine.sample import Text

if TYPE_CHECKING:
    from chromd.daemon.controller import Controller

# Two imports of one file at once must not both find that it is new.
_turns: WeakKeyDictionary[Controller, asyncio.Lock] = WeakKeyDictionary()


class ImportedBeforeError(InputError):
    """These very bytes have been queued."""


class Ordered(Record):
    """A sequence of a worklist. It has no id if it was only checked."""

    id: str | None
    instrument: str
    name: str
    injections: int


class Imported(Record):
    """What a worklist became."""

    sequences: list[Ordered]
    warnings: list[str]


@dataclass(frozen=True)
class _Plan:
    name: str
    instrument: Instrument
    lines: queueing.Lines

    def told(self, sequence_id: str | None) -> Ordered:
        count = sum(line.replicates for line, _ in self.lines)
        return Ordered(
            id=sequence_id, instrument=self.instrument.name, name=self.name, injections=count
        )


@operation(Permission.SEQUENCE)
async def import_worklist(
    context: Context,
    file: Text,
    content: Base64Bytes,
    instrument: str | None = None,
    check: bool = False,
    again: bool = False,
) -> Imported:
    """Check every sequence of a worklist, and then queue them. ``file`` is only its name."""
    services, digest = context.services, hashlib.sha256(content).hexdigest()
    worklist = await services.workers.call(read_worklist, content, file)
    async with _turns.setdefault(context.controller, asyncio.Lock()):
        if services.writer.fault:
            raise RefusedError(f"{file} cannot be queued while {services.writer.fault}")
        # Asked of the writer, which also knows the imports that are not yet on disk.
        before = await services.writer.commit(partial(worklists.with_digest, digest=digest))
        if before and not again:
            raise ImportedBeforeError(
                f"{file}: the same was queued at {before.time} from {before.file}, as "
                f"{before.sequence_id}; `chromd lims import --again` injects it once more"
            )
        plans = await _plans(context, file, worklist.orders, instrument)
        if not again and (waiting := list(_waiting_already(plans))):
            raise refusal(file, waiting)
        _require_room(plans)
        if check:
            return Imported(sequences=[p.told(None) for p in plans], warnings=worklist.warnings)
        # With no await between them, the sequences and the note are one transaction.
        ids = [_queue(plan, str(context.caller)) for plan in plans]
        services.writer.submit(partial(worklists.add, file=file, digest=digest, sequence_ids=ids))
    for warning in worklist.warnings:
        plans[0].instrument.log("worklist_warning", printable(f"{file}: {warning}"), Level.WARNING)
    await stored(context)
    return Imported(sequences=list(map(_Plan.told, plans, ids)), warnings=worklist.warnings)


async def _plans(
    context: Context, file: str, orders: list[Order], chosen: str | None
) -> list[_Plan]:
    plans, problems = [], []
    for order in orders:
        try:
            instrument = _instrument(context, chosen or order.instrument)
            lines, _ = await check_table(context, instrument, order.lines, None, None)
            plans.append(_Plan(order.name, instrument, lines))
        except InputError as error:
            problems += [
                text if text.startswith("line ") else f"line {order.line}: {text}"
                for text in str(error).split("\n")
            ]
    if problems:
        raise refusal(file, problems)
    return plans


def _instrument(context: Context, named: str) -> Instrument:
    config = context.services.config
    able = [name for name, settings in config.instruments.items() if settings.devices]
    if not named and len(able) != 1:
        raise InputError("names no instrument; add a <CDSInstrument>, or give --instrument")
    names = {name: name for name in config.instruments} | config.lims.instruments
    alike = (own for name, own in names.items() if name.casefold() == named.casefold())
    name = (names.get(named) or next(alike, named[:80])) if named else able[0]
    try:
        found = find_instrument(context, name)
    except InputError as error:
        raise InputError(f"{error} ([lims.instruments] translates the LIMS's names)") from None
    if name not in able:
        raise InputError(f"{name} has no devices to run a sequence on")
    return found


def _waiting_already(plans: list[_Plan]) -> Iterator[str]:
    """A worklist that is edited or written anew has other bytes, but the same vials."""
    for plan in plans:
        waiting = {
            (item.sample.lims_id, item.method.name): sequence.id
            for sequence in plan.instrument.sequencer.queue
            for item in sequence.items
            if item.state in (ItemState.PENDING, ItemState.INJECTING, ItemState.RUNNING)
            and item.sample.type == "sample"
            and item.sample.lims_id
        }
        for line, method in plan.lines:
            if where := waiting.get((line.sample.lims_id or "", method.name)):
                yield (
                    f"line {line.line}: {line.sample.lims_id!r} is in {where} already; "
                    "abort that sequence first, or import with --again"
                )


def _require_room(plans: list[_Plan]) -> None:
    for instrument, count in Counter(plan.instrument for plan in plans).items():
        if len(instrument.sequencer.queue) + count > queueing.MOST_QUEUED:
            raise RefusedError(
                f"{instrument.name} would have more than {queueing.MOST_QUEUED} sequences queued"
            )


def _queue(plan: _Plan, by: str) -> str:
    sequence = queueing.submit(plan.instrument, plan.name, "pause", None)
    queueing.extend(plan.instrument, sequence, plan.lines, by)
    return sequence.id
