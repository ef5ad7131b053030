"""What a sequence does about a run that has failed its limits."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from chromd.daemon.store.logbook import Level
from chromd.daemon.store.sequences import Item, ItemState, Sequence, SequenceState
from chromd.engine.method import Method
from chromd.engine.result import Result

if TYPE_CHECKING:
    from chromd.daemon.automation.instrument import Instrument


def steers(method: Method) -> bool:
    """Whether a result of this method can repeat an injection or stop a sequence."""
    return any(limit.action != "flag" for limit in method.limits)


def heed(instrument: Instrument, run_id: str, result: Result | None) -> None:
    """Act on a run's result, or on its having none. A standard's amount is judged only late."""
    sequence = next(iter(instrument.sequencer.queue), None)
    item = next((i for i in sequence.items if i.run_id == run_id), None) if sequence else None
    if sequence is None or item is None or item.state is not ItemState.DONE:
        return
    if result is None:
        if steers(item.method.parse()):
            _stop(instrument, sequence, item, "it has no result to hold to its limits")
    elif result.verdict and result.verdict.action in ("repeat", "stop"):
        checks = result.verdict.checks
        cause = next(c.message for c in checks if c.status == result.verdict.status)
        # Once only, and not where another's autosampler decides what is injected.
        if result.verdict.action == "repeat" and not (item.repeat_of or instrument.is_led):
            _repeat(instrument, sequence, item, cause)
        else:
            _stop(instrument, sequence, item, cause)


def _repeat(instrument: Instrument, sequence: Sequence, item: Item, cause: str) -> None:
    instrument.sequencer.mark(sequence, item, ItemState.FAILED, cause)
    again = replace(item, priority=True, repeat_of=item.number, state=ItemState.PENDING)
    again.run_id = again.note = None
    instrument.sequencer.add(sequence, [again])
    message = f"injection {item.number} of sequence {sequence.id} is repeated: {cause}"
    instrument.log("injection_repeated", message, sequence=sequence.id)


def _stop(instrument: Instrument, sequence: Sequence, item: Item, cause: str) -> None:
    instrument.sequencer.mark(sequence, item, ItemState.FAILED, cause)
    if sequence.state is not SequenceState.PAUSED:
        instrument.sequencer.pause(
            sequence, f"injection {item.number} failed: {cause}", Level.ERROR
        )
