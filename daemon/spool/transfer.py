"""Sending one archive, a window at a time, until a collector says what became of it."""

from __future__ import annotations

import asyncio
import itertools
import time
from collections import deque
from contextlib import suppress

from paho.mqtt.client import MQTTMessage
from pydantic import ValidationError

from chromd.daemon.mqtt.session import Session
from chromd.daemon.spool.messages import (
    LARGEST_MESSAGE_BYTES,
    PIECE_TOPIC,
    WINDOW,
    Piece,
    Receipt,
)
from chromd.daemon.spool.packing import Package

# With no answer, only the question is repeated, ever less often.
FIRST_PATIENCE_S = 0.5
LONGEST_PATIENCE_S = 5.0


class Sender:
    """One session's transfers. The broker's acknowledgements count for nothing here."""

    def __init__(self, session: Session, bytes_per_s: float) -> None:
        self._session = session
        self._bytes_per_s = bytes_per_s
        self._receipts: deque[Receipt] = deque(maxlen=32)
        self._heard = asyncio.Event()
        self._asks = itertools.count()

    def hear(self, message: MQTTMessage) -> None:
        """Take what comes on the receipt topic."""
        if not message.retain and len(message.payload) <= LARGEST_MESSAGE_BYTES:
            with suppress(ValidationError):
                self._receipts.append(Receipt.model_validate_json(message.payload))
                self._heard.set()

    async def send(self, package: Package) -> Receipt:
        """Return the receipt that ends the transfer."""
        self._receipts.clear()
        wanted, patience_s = list(range(min(WINDOW, package.pieces))), FIRST_PATIENCE_S
        while True:
            ask = next(self._asks)
            await self._publish(package, wanted, ask)
            receipt = await self._receipt(package, ask, patience_s)
            if receipt and receipt.state in ("done", "refused"):
                return receipt
            wanted = [n for n in receipt.missing if n < package.pieces] if receipt else []
            patience_s = FIRST_PATIENCE_S if wanted else min(2 * patience_s, LONGEST_PATIENCE_S)

    async def _publish(self, package: Package, numbers: list[int], ask: int) -> None:
        """One at a time, so that no other message of ours waits behind more than one."""
        for number in [*numbers] if numbers else (None,):
            began = time.monotonic()
            piece = Piece(
                transfer=package.digest,
                count=package.pieces,
                number=number,
                data=b"" if number is None else await asyncio.to_thread(package.piece, number),
                ask=ask if number in (None, *numbers[-1:]) else None,
            )
            payload = piece.model_dump_json()
            await self._session.publish(PIECE_TOPIC, payload, qos=1)
            await asyncio.sleep(began + len(payload) / self._bytes_per_s - time.monotonic())

    async def _receipt(self, package: Package, ask: int, patience_s: float) -> Receipt | None:
        """Of two collectors, the first to answer is followed. Both get every piece."""
        with suppress(TimeoutError):
            async with asyncio.timeout(patience_s):
                while True:
                    while self._receipts:
                        receipt = self._receipts.popleft()
                        is_final = receipt.state in ("done", "refused")
                        is_answer = receipt.state == "incomplete" and receipt.ask == ask
                        if receipt.transfer == package.digest and (is_final or is_answer):
                            return receipt
                    self._heard.clear()
                    await self._heard.wait()
        return None
