"""What people do to an instrument's queue of sequences."""

from __future__ import annotations

import secrets
from datetime import UTC, datetime
from functools import partial

from sqlite_utils import Database

from chromd.daemon.automation.compatibility import sample_problems
from chromd.daemon.automation.instrument import Instrument
from chromd.daemon.clock import utc_label
from chromd.daemon.errors import RefusedError
from chromd.daemon.store import sequences
from chromd.daemon.store.logbook import Level
from chromd.daemon.store.methods import MethodText
from chromd.daemon.store.runs import RunState
from chromd.daemon.store.sequences import ErrorPolicy, Item, ItemState, Sequence, SequenceState
from chromd.engine.errors import InputError
from chromd.engine.method import Method
from chromd.engine.sample import SequenceLine
from chromd.engine.settings import MOST_PROBLEMS_SHOWN

MOST_INJECTIONS = 10_000
MOST_QUEUED = 100

Lines = list[tuple[SequenceLine, MethodText]]


def check(db: Database, instrument: Instrument, lines: Lines, shutdown: MethodText | None) -> None:
    """Raise one error with all that would go wrong in any line."""
    problems: list[str] = []
    loaded: dict[MethodText, Method] = {}
    if not instrument.acquisition.devices:
        raise RefusedError(f"{instrument.name} has no devices to run a sequence on")
    if not 0 < sum(line.replicates for line, _ in lines) <= MOST_INJECTIONS:
        raise InputError(f"a sequence holds from 1 to {MOST_INJECTIONS} injections")
    for source in dict.fromkeys([*(method for _, method in lines), *filter(None, [shutdown])]):
        try:
            loaded[source] = instrument.load_method(db, source).method
            if not loaded[source].acquisition.run_time_min:
                problems.append(f"{source.path}: a sequence needs acquisition.run_time_min")
        except InputError as error:
            problems.append(str(error))
    drivers = {d.name: d.driver for d in instrument.acquisition.devices}
    for line, source in lines:
        own = [*sample_problems(line.sample, drivers)]
        own += loaded.get(source, Method()).level_problems(line.sample)
        problems += [f"line {line.line}: {text}" for text in own]
    if problems:
        raise InputError("\n".join(problems[:MOST_PROBLEMS_SHOWN]))


def submit(
    instrument: Instrument, name: str, on_error: ErrorPolicy, shutdown: MethodText | None
) -> Sequence:
    """Queue a sequence, to which lines must be added before the event loop turns."""
    if len(instrument.sequencer.queue) >= MOST_QUEUED:
        raise RefusedError(f"{instrument.name} has {MOST_QUEUED} sequences queued already")
    sequence_id = f"{instrument.name}-s{datetime.now(UTC):%y%m%d}-{secrets.token_hex(5)}"
    sequence = Sequence(sequence_id, instrument.name, name, on_error, shutdown, utc_label(), [])
    instrument.recorder.services.writer.submit(partial(sequences.add, sequence=sequence))
    instrument.sequencer.queue.append(sequence)
    return sequence


def extend(
    instrument: Instrument, sequence: Sequence, lines: Lines, by: str, *, priority: bool = False
) -> None:
    """Add lines, as the sequence's next revision."""
    items = [
        Item(line.sample, method, replicate + 1, line.replicates, priority)
        for line, method in lines
        for replicate in range(line.replicates)
    ]
    if len(sequence.items) + len(items) > MOST_INJECTIONS:
        raise InputError(f"a sequence holds {MOST_INJECTIONS} injections at most")
    instrument.sequencer.add(sequence, items)
    kind = "priority injections" if priority else "injections"
    message = f"{by} put {len(items)} {kind} in sequence {sequence.id} ({sequence.name})"
    instrument.log("sequence_extended", message, sequence=sequence.id, revision=items[0].revision)
    if priority:
        instrument.sequencer.put_back(sequence)


def pause(instrument: Instrument, sequence: Sequence, by: str) -> None:
    """Let the injection under way finish, and begin no other."""
    if sequence.state is SequenceState.PAUSED:
        raise RefusedError(f"sequence {sequence.id} is paused already")
    instrument.sequencer.pause(sequence, f"by {by}")


def resume(instrument: Instrument, sequence: Sequence, by: str) -> None:
    """Go on with the next pending injection. This also clears the instrument's fault."""
    if sequence.state is not SequenceState.PAUSED:
        raise RefusedError(f"sequence {sequence.id} is not paused")
    is_first = sequence is instrument.sequencer.queue[0]
    if is_first:
        instrument.fault = None
    state = SequenceState.RUNNING if is_first else SequenceState.QUEUED
    instrument.sequencer.change(sequence, state, f"resumed by {by}")


def skip(instrument: Instrument, sequence: Sequence, number: int | None, by: str) -> None:
    """Pass over an injection: by default the one in hand, or else the next."""
    sequencer = instrument.sequencer
    in_hand = sequencer.item if sequence is sequencer.queue[0] else None
    numbered = next((item for item in sequence.items if item.number == number), None)
    item = numbered if number is not None else in_hand or sequence.next_item
    if item is None:
        raise InputError(f"sequence {sequence.id} has no such injection")
    if item.state not in (ItemState.PENDING, ItemState.RUNNING):
        raise RefusedError(f"injection {item.number} cannot be skipped: it is {item.state}")
    if item is in_hand:
        has_run = item.state is ItemState.RUNNING
        sequencer.release(f"skipped by {by}")
        if has_run:
            instrument.acquisition.end_now(RunState.ABORTED, f"skipped by {by}")
    sequencer.mark(sequence, item, ItemState.SKIPPED, f"by {by}")
    message = f"{by} skipped injection {item.number} of sequence {sequence.id}"
    instrument.log("injection_skipped", message, sequence=sequence.id)


def abort(instrument: Instrument, sequence: Sequence, by: str) -> None:
    """Give up all that is left. If it is under way, its run ends and the modules are made safe."""
    sequencer, why = instrument.sequencer, f"aborted by {by}"
    has_instrument = sequence is sequencer.current and sequence.state is not SequenceState.QUEUED
    if has_instrument:
        sequencer.release(why)
    sequencer.change(sequence, SequenceState.ABORTED, why, Level.WARNING)
    if has_instrument:
        instrument.stand_down(RunState.ABORTED, why)
