"""Working through an instrument's queue of sequences."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from chromd.daemon.acquisition.method_file import LoadedMethod
from chromd.daemon.acquisition.run import OpenRun, Plan
from chromd.daemon.automation.injection import Injection, InjectionError
from chromd.daemon.automation.verdicts import steers
from chromd.daemon.store import jobs, sequences
from chromd.daemon.store.logbook import Level
from chromd.daemon.store.methods import MethodText
from chromd.daemon.store.runs import RunState
from chromd.daemon.store.sequences import Item, ItemState, Sequence, SequenceState
from chromd.engine.errors import InputError
from chromd.engine.result import SequencePlace

if TYPE_CHECKING:
    from chromd.daemon.automation.instrument import Instrument

LOOK_EVERY_S = 0.05


class Sequencer:
    """The first sequence of the queue runs; one that is paused holds up those behind it.

    Every change is stored as it is made, and an item is stored as ``injecting`` before the
    command goes out. So no restart can lead to a vial being injected again.

    Attributes:
        item: The one that is being prepared, injected or run.
    """

    def __init__(self, instrument: Instrument) -> None:
        self._instrument = instrument
        self._services = instrument.recorder.services
        self.item: Item | None = None
        self._is_finishing = False
        self._ended = asyncio.Event()
        self._loaded: dict[MethodText, LoadedMethod] = {}
        self.queue: list[Sequence] = []

    @property
    def current(self) -> Sequence | None:
        """The sequence that has the instrument."""
        is_under_way = self.item or self._is_finishing
        if self.queue and (is_under_way or self.queue[0].state is not SequenceState.PAUSED):
            return self.queue[0]
        return None

    @property
    def has_work(self) -> bool:
        """Whether ``work`` should be begun."""
        return self.current is not None and not self._services.writer.fault

    @property
    def is_waiting(self) -> bool:
        """Whether there is a sequence, paused or not."""
        return bool(self.queue)

    @property
    def complaint(self) -> str | None:
        """Why the queue stands still."""
        if self.queue and self.queue[0].state is SequenceState.PAUSED:
            return f"sequence {self.queue[0].id} is paused: {self.queue[0].note}"
        return None

    def recover(self, unfinished: list[Sequence]) -> None:
        """Take up the stored queue."""
        self.queue = unfinished
        for sequence in unfinished:
            for item in sequence.items:
                if item.state in (ItemState.INJECTING, ItemState.RUNNING):
                    self._give_up(sequence, item, "the daemon died")
        if unfinished and unfinished[0].state is not SequenceState.PAUSED:
            self._stop_for_restart(unfinished[0], "the daemon died")

    async def work(self) -> None:
        """Make the current sequence's injections, until it is paused or done."""
        if (sequence := self.current) is None:
            return
        if sequence.state is SequenceState.QUEUED:
            self.change(sequence, SequenceState.RUNNING, "started")
        while await self._may_go_on(sequence) and (item := sequence.next_item):
            await self._do(sequence, item)
        if sequence.state is SequenceState.RUNNING:
            await self._finish(sequence)

    def change(
        self, sequence: Sequence, state: SequenceState, note: str, level: Level = Level.INFO
    ) -> None:
        """Give a sequence a state, and say why."""
        sequence.state, sequence.note = state, note
        self._services.writer.submit(partial(sequences.update, sequence=replace(sequence)))
        prefix = "paused: " if state is SequenceState.PAUSED else ""
        message = f"sequence {sequence.id} {prefix}{note}"
        self._instrument.log(f"sequence_{state}", message, level, sequence=sequence.id)
        if state in (SequenceState.COMPLETE, SequenceState.ABORTED):
            for item in sequence.items:
                if item.state is ItemState.PENDING:
                    self.mark(sequence, item, ItemState.SKIPPED, note)
            self._services.writer.submit(
                lambda db: jobs.add(db, sequence.instrument, sequence.id, jobs.Kind.FINISH_SEQUENCE)
            )
            self.queue.remove(sequence)
            self._loaded.clear()

    def add(self, sequence: Sequence, items: list[Item]) -> None:
        """Number items, and append them as the sequence's next revision."""
        revision = max((item.revision for item in sequence.items), default=0) + 1
        for number, item in enumerate(items, len(sequence.items) + 1):
            item.number, item.revision = number, revision
        sequence.items += items
        self._services.writer.submit(
            partial(sequences.add_items, sequence_id=sequence.id, items=list(map(replace, items)))
        )

    def mark(
        self, sequence: Sequence, item: Item, state: ItemState, note: str | None = None
    ) -> None:
        """Give an item a state."""
        item.state, item.note = state, note
        self._services.writer.submit(
            partial(sequences.update_item, sequence_id=sequence.id, item=replace(item))
        )

    def release(self, why: str) -> None:
        """Give up the item in hand. One that has not been touched stays pending."""
        item, self.item = self.item, None
        self._is_finishing = False
        self._instrument.withdraw()
        if item and item.state in (ItemState.INJECTING, ItemState.RUNNING):
            self._give_up(self.queue[0], item, why)

    def put_back(self, sequence: Sequence) -> None:
        """Have an item that only waits for the instrument give way at once."""
        if self.item and self.item.state is ItemState.PENDING and sequence is self.queue[0]:
            self.release("put back")

    def pause(self, sequence: Sequence, why: str, level: Level = Level.INFO) -> None:
        """Let the injection under way finish, and begin no other."""
        self.change(sequence, SequenceState.PAUSED, why, level)
        self.put_back(sequence)
        # Another's autosampler goes on injecting, and its samples need the flow.
        if sequence is self.queue[0] and not self._instrument.is_led:
            self._instrument.rest_when_idle()

    def interrupt(self, why: str) -> None:
        """The instrument is going to its safe state."""
        if (sequence := self.current) is None:
            return
        self.release(why)
        if self._instrument.is_closing:
            self._stop_for_restart(sequence, "the daemon was stopped")
        elif sequence.state is not SequenceState.PAUSED:
            self.pause(sequence, why, Level.WARNING)

    def lose_order(self, why: str) -> None:
        """Where something else injects, one injection missed would misname all that follow."""
        sequence = self.current
        if sequence and sequence.state is SequenceState.RUNNING and self._instrument.is_led:
            self.pause(sequence, f"{why}; check which one is next", Level.WARNING)

    def run_began(self, run: OpenRun) -> None:
        """Stored in the same commit as the run."""
        if self.item:
            self.item.run_id = run.start.id
            self._ended.clear()
            self.mark(self.queue[0], self.item, ItemState.RUNNING)

    def run_ended(self, run: OpenRun) -> None:
        """Stored in the same commit as the run's end."""
        if self.item and self.item.run_id == run.start.id and run.state is RunState.COMPLETE:
            self.mark(self.queue[0], self.item, ItemState.DONE)
        self._ended.set()

    async def _may_go_on(self, sequence: Sequence) -> bool:
        """Wait for each result that could repeat its injection or stop the sequence."""
        unprocessed = self._instrument.acquisition.unprocessed
        # Another's autosampler does not wait, so its next sample must be on offer at once.
        waited_for = [] if self._instrument.is_led else sequence.items
        for item in [item for item in waited_for if item.run_id in unprocessed]:
            if steers(item.method.parse()):
                while item.run_id in unprocessed:  # noqa: ASYNC110
                    await asyncio.sleep(LOOK_EVERY_S)
        return sequence.state is SequenceState.RUNNING

    async def _do(self, sequence: Sequence, item: Item) -> None:
        async def commit() -> None:
            self.mark(sequence, item, ItemState.INJECTING)
            await self._services.writer.flush()

        place = SequencePlace(
            id=sequence.id,
            name=sequence.name,
            injection=item.number,
            replicate=item.replicate,
            replicates=item.replicates,
        )
        self.item = item
        try:
            plan = Plan(
                await self._load(item.method), "sequence", sample=item.sample, sequence=place
            )
            run = await self._run(plan, commit)
        except (InjectionError, InputError) as error:
            self.item = None
            self._fail(sequence, item, str(error), untouched=getattr(error, "untouched", True))
            return
        if not run.zero.device.is_up:
            self.mark(sequence, item, item.state, f"{run.zero.device.name} was lost in the run")
        self.item = None

    async def _run(
        self, plan: Plan, commit: Callable[[], Awaitable[None]] | None = None
    ) -> OpenRun:
        run = await self._instrument.make(Injection(self._instrument, plan), commit)
        while run.state is RunState.RUNNING:
            self._ended.clear()
            await self._ended.wait()
        return run

    async def _load(self, source: MethodText) -> LoadedMethod:
        """Each is loaded once, so that the next sample is on offer the moment a run ends."""
        loaded = self._loaded
        if source not in loaded:
            loaded[source] = await self._services.reader.read(
                partial(self._instrument.load_method, source=source)
            )
        return loaded[source]

    def _fail(self, sequence: Sequence, item: Item, cause: str, *, untouched: bool) -> None:
        message = f"injection {item.number} of sequence {sequence.id} failed: {cause}"
        self._instrument.log("injection_failed", message, Level.ERROR, sequence=sequence.id)
        # Where someone will look, a vial that is untouched can still have its turn.
        retries = untouched and sequence.on_error == "pause"
        self.mark(sequence, item, ItemState.PENDING if retries else ItemState.FAILED, cause)
        if sequence.on_error == "skip":
            self._instrument.hardware.forget_setpoints()
            return
        state = SequenceState.PAUSED if sequence.on_error == "pause" else SequenceState.ABORTED
        note = cause if sequence.on_error == "pause" else f"aborted: {cause}"
        self.change(sequence, state, note, Level.WARNING)
        self._instrument.rest()

    async def _finish(self, sequence: Sequence) -> None:
        if sequence.shutdown_method:
            self._is_finishing = True
            try:
                method = await self._load(sequence.shutdown_method)
                await self._run(Plan(method, "shutdown", injects=False))
            except (InjectionError, InputError) as error:
                self._instrument.log("injection_failed", f"no shutdown run: {error}", Level.ERROR)
            self._is_finishing = False
        # Lines may have been appended, or the sequence paused, meanwhile.
        if sequence.state is SequenceState.RUNNING and not sequence.next_item:
            done = sum(item.state is ItemState.DONE for item in sequence.items)
            note = f"complete: {done} of {len(sequence.items)} injections were made"
            self.change(sequence, SequenceState.COMPLETE, note)
            if not self.queue:
                self._instrument.rest()

    def _give_up(self, sequence: Sequence, item: Item, why: str) -> None:
        if item.state is ItemState.INJECTING:
            self.mark(sequence, item, ItemState.UNCERTAIN, f"{why} while it was being injected")
        else:
            self.mark(sequence, item, ItemState.FAILED, why)

    def _stop_for_restart(self, sequence: Sequence, why: str) -> None:
        # Another's autosampler may inject while no daemon is counting.
        goes_on = self._instrument.config.restart_after_crash and not self._instrument.is_led
        if not goes_on and sequence.state is not SequenceState.PAUSED:
            self.pause(sequence, why, Level.WARNING)
