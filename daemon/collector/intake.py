"""Taking pieces from the broker, and answering for each transfer."""

from __future__ import annotations

import asyncio
import logging
import secrets
import time
from collections import Counter
from pathlib import Path

from paho.mqtt.client import MQTTMessage
from pydantic import TypeAdapter, ValidationError

from chromd.daemon.collector.assembly import Assembly
from chromd.daemon.collector.storing import LONGEST_CAUSE, store_archive
from chromd.daemon.mqtt.session import Session, prefix_of
from chromd.daemon.spool.messages import (
    LARGEST_MESSAGE_BYTES,
    PIECE_TOPIC,
    RECEIPT_TOPIC,
    Piece,
    Receipt,
)
from chromd.daemon.store.writer import Writer
from chromd.drivers.interface import Name
from chromd.engine.errors import InputError

log = logging.getLogger(__name__)

MOST_CONTROLLERS = 5000
# A transfer that has stood still for this long is dropped; its controller can begin it again.
ABANDONED_S = 600.0
MOST_STORING = 8
COMPLAIN_EVERY_S = 10.0

_NAME = TypeAdapter(Name)


class Intake:
    """Each controller has one transfer at a time. None of this needs to outlast a restart.

    Attributes:
        refused: How many messages were malformed or too large.
        outcomes: How often a run was answered with each state.
    """

    def __init__(self, writer: Writer, folder: Path) -> None:
        self._writer = writer
        self._folder = folder
        self._assemblies: dict[str, Assembly] = {}
        self._turns = asyncio.Semaphore(MOST_STORING)
        # Only a controller's latest answer is worth sending, so these cannot pile up.
        self._answers: dict[str, Receipt] = {}
        self._wake = asyncio.Event()
        self._complained_at = 0.0
        self.refused = 0
        self.outcomes: Counter[str] = Counter()

    async def run(self) -> None:
        """Drop abandoned transfers until cancelled."""
        try:
            while True:
                await asyncio.sleep(ABANDONED_S / 10)
                for name, assembly in list(self._assemblies.items()):
                    if (
                        not assembly.storing
                        and time.monotonic() - assembly.touched_at > ABANDONED_S
                    ):
                        self._assemblies.pop(name).discard()
        finally:
            tasks = [each.storing for each in self._assemblies.values() if each.storing]
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def serve(self, session: Session) -> None:
        """Listen and answer until cancelled or the session fails."""
        await session.listen(f"{prefix_of('+')}/{PIECE_TOPIC}", self.hear, qos=1)
        while await self._wake.wait():
            self._wake.clear()
            while self._answers:
                name = next(iter(self._answers))
                payload = self._answers.pop(name).model_dump_json()
                await session.publish_at(
                    f"{prefix_of(name)}/{RECEIPT_TOPIC}", payload, qos=0, retain=False
                )

    def hear(self, message: MQTTMessage) -> None:
        """Take a message. Whatever it holds, the collector goes on."""
        name = message.topic.split("/")[1]
        try:
            if message.retain or len(message.payload) > LARGEST_MESSAGE_BYTES:
                raise InputError(f"it is retained, or larger than {LARGEST_MESSAGE_BYTES} bytes")
            self._take(_NAME.validate_python(name), Piece.model_validate_json(message.payload))
        except (InputError, ValidationError, OSError) as error:
            self.refused += 1
            if time.monotonic() - self._complained_at > COMPLAIN_EVERY_S:
                self._complained_at = time.monotonic()
                cause = "it is no piece" if isinstance(error, ValidationError) else error
                log.warning(
                    "%.64s: a message was refused (%d so far): %s", name, self.refused, cause
                )

    def _take(self, name: str, piece: Piece) -> None:
        assembly = self._assemblies.get(name)
        if assembly is None or (assembly.transfer, assembly.count) != (piece.transfer, piece.count):
            if assembly and assembly.storing:
                return
            assembly = self._begin(name, piece)
        elif assembly.receipt and piece.number is not None:
            # Sent anew: what the store said last time may no longer hold.
            assembly = self._begin(name, piece)
        try:
            assembly.add(piece)
        except OSError:
            # The disk is full or the file is gone. Asked again, we lack every piece.
            self._assemblies.pop(name).discard()
            raise
        if assembly.is_whole and not (assembly.storing or assembly.receipt):
            assembly.storing = asyncio.create_task(self._store(name, assembly))
        if piece.ask is not None:
            state = "storing" if assembly.storing else "incomplete"
            so_far = Receipt(
                transfer=piece.transfer, ask=piece.ask, state=state, missing=assembly.missing
            )
            self._answer(name, assembly.receipt or so_far)

    def _begin(self, name: str, piece: Piece) -> Assembly:
        if old := self._assemblies.pop(name, None):
            old.discard()
        if len(self._assemblies) >= MOST_CONTROLLERS:
            raise InputError(f"{MOST_CONTROLLERS} controllers are sending already")
        assembly = self._assemblies[name] = Assembly(self._folder / secrets.token_hex(8), piece)
        return assembly

    async def _store(self, name: str, assembly: Assembly) -> None:
        try:
            async with self._turns:
                if not await asyncio.to_thread(assembly.is_intact):
                    raise OSError("the pieces do not give their digest")
                outcomes = await store_archive(self._writer, name, assembly.path)
            self.outcomes.update(outcome.state for outcome in outcomes.values())
            assembly.receipt = Receipt(transfer=assembly.transfer, state="done", runs=outcomes)
        except OSError as error:
            # No fault of the runs': asked again, we lack every piece.
            log.warning("%s: a transfer is begun again: %s", name, error)
            del self._assemblies[name]
        except Exception as error:
            cause = (str(error) if isinstance(error, InputError) else repr(error))[:LONGEST_CAUSE]
            log.warning("%s: a transfer was refused: %s", name, cause)
            assembly.receipt = Receipt(transfer=assembly.transfer, state="refused", cause=cause)
        finally:
            assembly.storing = None
            assembly.discard()
        if assembly.receipt:
            self._answer(name, assembly.receipt)

    def _answer(self, name: str, receipt: Receipt) -> None:
        self._answers[name] = receipt
        self._wake.set()
