"""Something that an instrument does in the background."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any

from chromd.drivers import DeviceError


class Activity:
    """Holds one task at a time, and reports the cause if it fails."""

    def __init__(self, on_failure: Callable[[str], None]) -> None:
        self._on_failure = on_failure
        self._task: asyncio.Task[None] | None = None
        self._unfinished: set[asyncio.Task[None]] = set()

    @property
    def is_busy(self) -> bool:
        """Whether something is being done."""
        return self._task in self._unfinished

    def begin(self, work: Coroutine[Any, Any, None]) -> None:
        """Do this, in place of whatever was being done."""
        self.cancel()
        self._task = asyncio.create_task(work)
        self._unfinished.add(self._task)
        self._task.add_done_callback(self._note_outcome)

    def cancel(self) -> None:
        """End what is being done."""
        if self._task:
            self._task.cancel()
        self._task = None

    async def close(self) -> None:
        """End what is being done, and wait until it has ended."""
        self.cancel()
        await asyncio.gather(*self._unfinished, return_exceptions=True)

    def _note_outcome(self, task: asyncio.Task[None]) -> None:
        self._unfinished.discard(task)
        error = None if task.cancelled() else task.exception()
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        if error:
            self._on_failure(str(error) if isinstance(error, DeviceError) else f"failed: {error!r}")
