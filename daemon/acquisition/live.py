"""The live stream: committed samples go through the drift correctors to whoever listens."""

from __future__ import annotations

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from chromd.drivers import Channel, Samples
from chromd.engine.drift import Corrected, DriftCorrector
from chromd.engine.drift.tracker import Estimate
from chromd.engine.signals import Floats

log = logging.getLogger(__name__)

# Past this the oldest are skipped. They are in the store; live data is worth only its freshness.
MOST_WAITING_VALUES = 2**21
MOST_WAITING_BLOCKS = 4096
# Bounds both a message's size and the time for which the event loop is held.
MOST_SAMPLES_AT_ONCE = 10_000


@dataclass(frozen=True)
class LiveBlock:
    """New raw samples of one channel, and those for which the correction has now settled."""

    instrument: str
    run_id: str | None
    channel: Channel
    time_min: Floats
    raw: Floats
    settled: Corrected
    rate_hz: float


class LiveTrack:
    """The correctors of one track's channels.

    Args:
        estimates: Is given each channel's noise and drift, as long as there are any.

    Attributes:
        latest: Each channel's newest reading.
    """

    def __init__(
        self,
        stream: LiveStream,
        instrument: str,
        run_id: str | None,
        correctors: dict[Channel, DriftCorrector],
        rate_hz: float,
        *,
        estimates: dict[Channel, Estimate],
    ) -> None:
        self._estimates = estimates
        self._stream = stream
        self.instrument = instrument
        self.run_id = run_id
        self.correctors = correctors
        self._block = partial(LiveBlock, instrument, run_id, rate_hz=rate_hz)
        self.latest: dict[Channel, float] = {}
        self._zero_times_min: list[float] = []
        self._zeros: dict[Channel, list[float]] = {channel: [0.0] for channel in correctors}

    def add(self, samples: Samples) -> None:
        """Queue committed samples."""
        self._stream.put(self._correct(samples), samples.values.size)

    def end(self) -> None:
        """Queue what the correctors still hold back."""
        self._stream.put(self._flush(), 0)

    def zero_at(self, time_min: float) -> None:
        """Shift the corrected signal, from this time on, so that it is zero there."""
        self._zero_times_min.append(time_min)

    def _zeroed(self, channel: Channel, settled: Corrected) -> Corrected:
        if not self._zero_times_min or channel.auxiliary:
            return settled
        zeros = self._zeros[channel]
        passed = np.searchsorted(self._zero_times_min, settled.time_min, side="right")
        while passed.size and len(zeros) <= passed[-1]:
            zeros.append(float(settled.corrected[np.argmax(passed >= len(zeros))]))
        shift = np.array(zeros)[passed]
        return replace(
            settled, baseline=settled.baseline + shift, corrected=settled.corrected - shift
        )

    def _correct(self, samples: Samples) -> Iterator[LiveBlock]:
        for first in range(0, samples.time_s.size, MOST_SAMPLES_AT_ONCE):
            rows = slice(first, first + MOST_SAMPLES_AT_ONCE)
            block_min = samples.time_s[rows] / 60
            for column, (channel, corrector) in enumerate(self.correctors.items()):
                time_min, raw = block_min, samples.values[rows, column]
                if not (present := np.isfinite(raw)).all():
                    time_min, raw = time_min[present], raw[present]
                if raw.size:
                    self.latest[channel] = float(raw[-1])
                    settled = self._zeroed(channel, corrector.push(time_min, raw))
                    if estimate := corrector.estimate:
                        self._estimates[channel] = estimate
                    yield self._block(channel, time_min, raw, settled)

    def _flush(self) -> Iterator[LiveBlock]:
        none = np.empty(0)
        for channel, corrector in self.correctors.items():
            if (settled := self._zeroed(channel, corrector.flush())).raw.size:
                yield self._block(channel, none, none, settled)


class LiveStream:
    """Does the correctors' work in turns, so that acquisition never waits for it.

    Attributes:
        listeners: Each is called with every block, and must return at once.
    """

    def __init__(self) -> None:
        self._waiting: deque[tuple[Iterator[LiveBlock], int]] = deque()
        self._waiting_values = 0
        self._wake = asyncio.Event()
        self.listeners: list[Callable[[LiveBlock], None]] = []

    def put(self, work: Iterator[LiveBlock], values: int) -> None:
        """Queue lazy work on so many values."""
        while self._waiting and (
            self._waiting_values + values > MOST_WAITING_VALUES
            or len(self._waiting) >= MOST_WAITING_BLOCKS
        ):
            self._pop()
        self._waiting.append((work, values))
        self._waiting_values += values
        self._wake.set()

    async def run(self) -> None:
        """Go on until cancelled."""
        while await self._wake.wait():
            self._wake.clear()
            while self._waiting:
                try:
                    await self._tell(self._pop())
                except Exception:
                    log.exception("a block is missing from the live stream")

    def _pop(self) -> Iterator[LiveBlock]:
        work, values = self._waiting.popleft()
        self._waiting_values -= values
        return work

    async def _tell(self, work: Iterator[LiveBlock]) -> None:
        for block in work:
            for listener in self.listeners:
                listener(block)
            await asyncio.sleep(0)
