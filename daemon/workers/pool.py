"""As many workers as there are cores, each started when needed and ended when idle."""

from __future__ import annotations

import asyncio
import os
import time
from collections.abc import Callable
from functools import partial
from typing import ParamSpec, TypeVar

from chromd.daemon.workers.process import WorkerProcess

# An idle worker is ended after this long, so that between runs it takes no memory.
KEPT_S = 20.0
# Someone who is reviewing a run should not wait for a worker to start after each pause.
WARM_S = 600.0
MOST_WORKERS = 8

P = ParamSpec("P")
T = TypeVar("T")


class Workers:
    """Calls wait for a worker in the order in which they came."""

    def __init__(self) -> None:
        self.size = max(2, min(len(os.sched_getaffinity(0)), MOST_WORKERS))
        self._places = asyncio.Semaphore(self.size)
        self._slow_places = asyncio.Semaphore(self.size - 1)
        self._idle: list[tuple[WorkerProcess, float]] = []
        self._warm_until = 0.0

    async def call(self, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Call a module's function in another process. Arguments and value are pickled.

        Raises:
            InputError, RefusedError: As the function did.
            WorkerDiedError, NoWorkerError: The process failed.
        """
        async with self._places:
            worker = self._idle.pop()[0] if self._idle else WorkerProcess()
            try:
                return await worker.call(partial(function, *args, **kwargs))
            finally:
                self._idle.append((worker, time.monotonic()))

    async def call_slow(self, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """As ``call``, but however many of these wait, they leave one worker to the rest."""
        async with self._slow_places:
            return await self.call(function, *args, **kwargs)

    def keep_warm(self) -> None:
        """Keep one worker for a good while, even if it is idle."""
        self._warm_until = time.monotonic() + WARM_S

    async def run(self) -> None:
        """End idle workers until cancelled, and then all."""
        try:
            while True:
                await asyncio.sleep(KEPT_S / 4)
                kept = time.monotonic() < self._warm_until
                while len(self._idle) > kept and time.monotonic() - self._idle[0][1] > KEPT_S:
                    await self._idle.pop(0)[0].stop()
        finally:
            while self._idle:
                await self._idle.pop()[0].stop()
