"""A thread of its own for each device whose library blocks."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from chromd.drivers.transports.base import OPEN_TIMEOUT_S

T = TypeVar("T")


class Worker:
    """Runs calls in order, so a release always follows an open that was cancelled half way."""

    def __init__(self) -> None:
        self._executor: ThreadPoolExecutor | None = None

    async def call(self, function: Callable[[], T]) -> T:
        if self._executor is None:
            self._executor = ThreadPoolExecutor(1, thread_name_prefix="chromd-device")
        return await asyncio.wrap_future(self._executor.submit(function))

    async def finish(self, release: Callable[[], None]) -> None:
        """End the thread after ``release``, which runs even if this wait is cancelled."""
        executor, self._executor = self._executor, None
        if executor is None:
            return
        released = asyncio.wrap_future(executor.submit(release))
        executor.shutdown(wait=False)
        await asyncio.wait([released], timeout=OPEN_TIMEOUT_S)
