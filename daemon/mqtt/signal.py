"""The live signal topics."""

from __future__ import annotations

import asyncio
from collections import deque

from pydantic_core import to_json

from chromd.daemon.acquisition.live import LiveBlock
from chromd.daemon.mqtt.session import Session

# A slow broker loses the oldest blocks, never the newest.
MOST_WAITING_BLOCKS = 2048
MOST_WAITING_SAMPLES = 2**19


class SignalPublisher:
    """Sends live blocks at QoS 0 for as long as one session lasts."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._waiting: deque[LiveBlock] = deque()
        self._waiting_samples = 0
        self._wake = asyncio.Event()

    def put(self, block: LiveBlock) -> None:
        """Queue a block."""
        self._waiting.append(block)
        self._waiting_samples += block.raw.size
        while (
            len(self._waiting) > MOST_WAITING_BLOCKS or self._waiting_samples > MOST_WAITING_SAMPLES
        ):
            self._pop()
        self._wake.set()

    async def run(self) -> None:
        """Go on until cancelled."""
        while await self._wake.wait():
            self._wake.clear()
            while self._waiting:
                block = self._pop()
                topic = f"{block.instrument}/signal/{block.channel.name}"
                await self._session.publish(topic, encode(block))

    def _pop(self) -> LiveBlock:
        block = self._waiting.popleft()
        self._waiting_samples -= block.raw.size
        return block


def encode(block: LiveBlock) -> bytes:
    """The corrected samples have their own times, since they settle a few seconds later."""
    document = {
        "run_id": block.run_id,
        "unit": block.channel.unit,
        "time_min": block.time_min.tolist(),
        "raw": block.raw.tolist(),
        "corrected_time_min": block.settled.time_min.tolist(),
        "baseline": block.settled.baseline.tolist(),
        "corrected": block.settled.corrected.tolist(),
    }
    return to_json(document, inf_nan_mode="null")
