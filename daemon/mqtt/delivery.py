"""Emptying the outbox: in order, at least once, and at a pace that subscribers can follow."""

from __future__ import annotations

import asyncio
import time
from functools import partial

from chromd.daemon.mqtt.session import Session
from chromd.daemon.store import outbox
from chromd.daemon.store.outbox import Message
from chromd.daemon.store.reader import Reader, ReadError
from chromd.daemon.store.writer import Writer

POLL_S = 0.1
# Mosquitto drops what exceeds 1000 queued messages for a subscriber, even a connected one.
MESSAGES_PER_S = 200
BATCH = 20


class Delivery:
    """Sends one message at a time, and forgets it only after the broker's acknowledgement."""

    def __init__(self, writer: Writer, reader: Reader) -> None:
        self._writer = writer
        self._reader = reader
        self._sent_seq = 0

    async def run(self, session: Session) -> None:
        """Go on until cancelled or the session fails."""
        while True:
            began = time.monotonic()
            batch = await self._next()
            try:
                for message in batch:
                    await session.publish(message.topic, message.payload, qos=1)
                    self._sent_seq = message.seq
            finally:
                if batch:
                    self._writer.submit(partial(outbox.remove_through, seq=self._sent_seq))
            pause_s = len(batch) / MESSAGES_PER_S if batch else POLL_S
            await asyncio.sleep(began + pause_s - time.monotonic())

    async def is_done(self) -> bool:
        """Whether all that is stored has been acknowledged."""
        return not await self._next()

    async def _next(self) -> list[Message]:
        try:
            return await self._reader.read(partial(outbox.after, seq=self._sent_seq, count=BATCH))
        except ReadError:
            # The writer meets the same fault and raises the alarm.
            return []
